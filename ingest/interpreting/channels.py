"""Decides which of a series' channels are added up, and which are other names for one another."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from itertools import chain, combinations

import numpy as np

from ridgecast.arrays import Flags, Floats, Ints
from ridgecast.ingest.interpreting.context import Context
from ridgecast.ingest.interpreting.grids import on_one_grid
from ridgecast.ingest.interpreting.sums import added, report_unused
from ridgecast.ingest.record import Heading, Rows
from ridgecast.ingest.regularity import DAY

# Two exports of one quantity differ by rounding. A file that gives its times again under another
# name may also have replaced estimates by readings.
_ROUNDING, _REVISION = 0.01, 0.2
_AGREEING_SHARE = 0.8  # of the times
_MOST_PARTS = 24  # more are many meters, of which some are bound to be alike


def total_of(channels: Mapping[str, Rows], context: Context) -> Rows:
    """The sum of the channels. Those that the user has named one by one are always added."""
    headings = [each for each in context.headings if each.channel]
    if not (terms := dict.fromkeys(term for each in headings for term in each.terms)):
        return added(_without_namesakes(channels, headings, context), context)
    total, own = added(channels, context), {name.casefold() for name in channels}
    times = np.unique(total.valued.time)
    for term in terms:
        if term.casefold() not in own:
            report_unused(term, times, np.ones(len(times), bool), context)
    return total


def _without_namesakes(
    channels: Mapping[str, Rows], headings: list[Heading], context: Context
) -> dict[str, Rows]:
    """A pattern also matches a channel's new name, or a total that takes its tariffs' place.

    Channels that some file gave for the same times form a set, and are surely to be added. Two
    sets or channels that no file gave together are rivals if they agree where they overlap.
    """
    by_spelling: dict[str, list[Heading]] = defaultdict(list)
    for heading in headings:
        by_spelling[heading.channel.casefold()].append(heading)
    by_name = {name: by_spelling[name.casefold()] for name in channels}
    companies = {name: {each.company for each in own} - {""} for name, own in by_name.items()}
    parts: dict[str, Rows] = {}
    for sign in (1, -1):
        sets: list[list[str]] = []
        for name in (name for name in channels if by_name[name][-1].sign == sign):
            linked = [own for own in sets if any(companies[name] & companies[n] for n in own)]
            sets = [own for own in sets if own not in linked] + [[name, *chain(*linked)]]
        sums = {}
        for own in sets:
            members = _with_rivals_joined(
                {name: channels[name] for name in own}, companies, context
            )
            sums[" + ".join(sorted(members))] = added(members, context)
        parts |= _with_rivals_joined(sums, {}, context)
    return parts


def _with_rivals_joined(
    parts: Mapping[str, Rows], companies: Mapping[str, set[str]], context: Context
) -> dict[str, Rows]:
    joined = dict(parts)
    if len(parts) > _MOST_PARTS:
        return joined
    for one, other in combinations(sorted(name for name in parts if len(parts[name])), 2):
        were_together = companies and companies[one] & companies[other]
        if were_together or one not in joined or other not in joined:
            continue
        older, newer = sorted((one, other), key=lambda name: joined[name].time.max())
        times, differences, is_replaced = _compared(joined[older], joined[newer], context)
        everywhere = np.ones(len(times), bool)
        if _mostly(differences < np.where(is_replaced, _REVISION, _ROUNDING)):
            joined[newer] = Rows.join([joined.pop(older), joined[newer]])
            detail = f"{newer!r} agrees with {older!r}, and no file has both for one time"
            context.report("same_channel", times, everywhere, detail)
        elif _mostly(differences < _REVISION):
            detail = f"{newer!r} is much like {older!r}. If they are one meter, it counts twice"
            context.report("like_channels", times, everywhere, detail)
    return joined


def _compared(older: Rows, newer: Rows, context: Context) -> tuple[Ints, Floats, Flags]:
    """Where both have load: the times, the relative differences, and if one seems to replace it.

    It does so in a later export of the same file, or if the two only overlap as one takes over.
    """
    older, newer = older.valued, newer.valued
    if context.is_load:  # this is only a look, so it reports nothing
        older, newer = (
            each.valued for each in on_one_grid([older, newer], replace(context, faults=[]))
        )
    _, at_older, at_newer = np.intersect1d(older.time, newer.time, return_indices=True)
    is_metered = (older.value[at_older] != 0) | (newer.value[at_newer] != 0)
    a, b = older[at_older[is_metered]], newer[at_newer[is_metered]]
    differences = np.abs(a.value - b.value) / np.maximum(np.abs(a.value), np.abs(b.value))
    # A channel that is merely late has not been replaced, so the other must have gone on alone.
    takes_over = 0 < len(at_older) < len(older) / 2 and newer.time.min() > older.time.min()
    if takes_over:
        alone, overlap = newer.time.max() - older.time.max(), older.time.max() - newer.time.min()
        takes_over = alone >= max(overlap, DAY)
    return a.time, differences, (a.file == b.file) | takes_over


def _mostly(flags: Flags) -> bool:
    return len(flags) > 0 and bool(flags.mean() > _AGREEING_SHARE)
