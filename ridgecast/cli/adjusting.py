"""`ridgecast adjust`: what it does, and what it prints."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import pandas as pd

from ridgecast.cli.console import print_table, say, warn
from ridgecast.config import Config
from ridgecast.desk.desk import Desk
from ridgecast.desk.preview import Preview, preview
from ridgecast.errors import InputError, RidgecastError
from ridgecast.evaluation.report import formats
from ridgecast.operations.adjusting import Adjustment, AdjustmentLog, Withdrawal, send_on
from ridgecast.operations.adjusting.drafting import require_known
from ridgecast.operations.adjusting.wording import reason
from ridgecast.operations.sources import ingest, series_names
from ridgecast.operations.workspace import Workspace
from ridgecast.units import PER_MEGAWATT, DisplayUnit, given_unit

_MOST_ROWS = 30  # about a screenful


def make(
    config: Config,
    series: str,
    span: tuple[str, str],
    change: tuple[float | None, float | None, float | None],
    why: str,
    author: str | None,
) -> None:
    """Store an adjustment, and say what it does. `change` is its scale, add and to."""
    desk, (scale, add, to) = _opened(config), change
    draft = desk.log.draft(series, *span, scale=scale, add=add, to=to, why=why, author=author)
    before = desk.snapshot()
    made = desk.log.add(draft)
    with _sending_on(config):
        say(f"Adjustment {made.id}: {made.describe()} ({config.timezone}).", style="bold")
        say(_signed(made))
        effect = preview(before, made)
        _show_effect(config, effect, "before", "mean")
        warn(*effect.cautions)
        say("", f"To take it back: ridgecast adjust {config.path} --withdraw {made.id}")


def withdraw(config: Config, id: int, why: str | None, author: str | None) -> None:
    desk = _opened(config)
    withdrawn = desk.log.withdraw(id, "none given" if why is None else why, author)
    with _sending_on(config):
        say(f"Withdrawn: adjustment {id}, {withdrawn.describe()}.", style="bold")
        # Its effect is that of making it anew, the other way round.
        effect = preview(desk.snapshot(), replace(withdrawn, withdrawn=None))
        _show_effect(config, effect, "mean", "before")


def show_log(config: Config, series: str | None) -> None:
    found = [each for each in AdjustmentLog(config).all() if series in (None, each.series)]
    if not found:
        if series is not None:
            require_known(config, series)
        whose = "" if series is None else f" of {series}"
        say(f"There is no adjustment{whose}. `ridgecast adjust --help` says how to make one.")
    for each in found:
        heading = f"{each.id}{' (withdrawn)' * bool(each.withdrawn)}: {each.describe()}."
        say(heading, style="" if each.withdrawn else "bold")
        say(f"   {_signed(each)}")
        if each.withdrawn:
            say(f"   {_signed(each.withdrawn, 'Withdrawn')}")


def _opened(config: Config) -> Desk:
    """The workspace, with all the load that the user may have seen in the files."""
    Workspace(config)
    try:
        ingest(config)
    except InputError as error:
        if not series_names(config):
            raise
        warn(f"Ingest failed, so this goes by the data stored before. {error}")
    return Desk(config)


def _signed(entry: Adjustment | Withdrawal, verb: str = "Made") -> str:
    return f"{verb} by {entry.author} on {formats.moment(entry.made)}. {reason(entry.why)}"


def _show_effect(config: Config, effect: Preview, old: str, new: str) -> None:
    """Print the figures that change. `old` and `new` name the columns that have them."""
    if effect.rows.empty:
        say("No standing forecast reaches that span.")
        return
    lines = []
    for series, rows in effect.rows.groupby("series", sort=False):
        unit = DisplayUnit.suiting(rows["before"], given_unit(config.forecast))
        if len(changed := rows[rows[old] != rows[new]]):
            label = f"Mean of the changed intervals, {unit.load}"
            lines.append([series, label, *_cells(changed[[old, new]].mean(), unit.load)])
        days = effect.days[effect.days["series"] == series] if len(effect.days) else effect.days
        for _, row in days.iterrows():
            is_peak = row["quantity"] == "peak"
            label = f"{row['quantity'].capitalize()} of {formats.day(row['day'])}, "
            label += unit.load if is_peak else unit.energy
            figures = row[[old, new]]
            lines.append([series, label, *_cells(figures, unit.load if is_peak else unit.hourly)])
    say("")
    print_table(["Series", "Standing forecast", "Before", "After", "Change"], lines[:_MOST_ROWS], 2)
    if len(lines) > _MOST_ROWS:
        say(f"… and {len(lines) - _MOST_ROWS:,} more.")


def _cells(megawatts: pd.Series, unit: str) -> list[str]:
    old, new = megawatts.to_numpy(float) * PER_MEGAWATT[unit]
    places = formats.decimals(old or new)
    change = formats.number(new - old, places, signed=True)
    return [formats.number(old, places), formats.number(new, places), change]


@contextmanager
def _sending_on(config: Config) -> Iterator[None]:
    """Send a change on before the block tells of it, so that a closed pipe cannot stop that."""
    try:
        lines = send_on(config)
    except (RidgecastError, OSError) as error:
        yield
        raise RidgecastError(
            f"The change is stored, so do not repeat it. But it is not sent on until the next "
            f"forecast or change: {error}"
        ) from None
    yield
    say(*lines)
