"""Labels a table's numbers, so that those of one series and channel meet across files."""

from collections import defaultdict
from dataclasses import replace
from functools import cached_property
from hashlib import sha256
from typing import Literal

import numpy as np

from ridgecast.ingest.interpreting.sums import takes_turns
from ridgecast.ingest.reading import vocabulary
from ridgecast.ingest.reading.layouts import Context, matching
from ridgecast.ingest.reading.parsing import Parsed
from ridgecast.ingest.reading.tables.sums import exports_among, is_a_sum
from ridgecast.ingest.reading.tables.value_columns import EVERY_COLUMN
from ridgecast.ingest.reading.values.terms import Term
from ridgecast.ingest.reading.values.units import without_unit
from ridgecast.ingest.reading.vocabulary import words
from ridgecast.ingest.record import Block, Heading

_Alone = Literal["", "tariff", "export"]


class Headings:
    """Makes the heading of each column and kind of row in one table."""

    def __init__(self, parsed: Parsed, context: Context, stamps_end: bool) -> None:
        self._parsed, self._layout, self._options = parsed, context.layout, context.options
        self._stamps_end, self._is_load = stamps_end, context.options.kind == "load"
        self._lacks_a_column = any(
            name in text for name in context.absent for text in self._options.columns
        )

    def of(self, sum_name: str, term: Term, series: str, picked: str, sign: int) -> Heading:
        """`series` and `picked` are a row's cells in the columns of series and of `where`."""
        parsed, layout, unit = self._parsed, self._layout, term.unit
        is_lone = len(parsed.sums) == 1 and not parsed.has_series_column
        name = series if len(parsed.sums) == 1 else f"{series} {sum_name}".strip()
        channel, alone_as = self._channel(term, len(parsed.sums[sum_name]), picked.strip())
        is_fixed_as_load = "load" in layout.elements or bool(self._options.issued_column)
        return Heading(
            series=(self._only_series or sum_name) if is_lone else name,
            is_lone=is_lone,
            may_have_peers=bool(self._only_series) or self._options.columns == (EVERY_COLUMN,),
            channel=channel,
            sign=int(term.sign * sign),
            alone_as=alone_as,
            lists_channels=layout.adds_values,
            column=term.name,
            unit=unit.name,
            # Weather and inputs are converted as they are read.
            scale=unit.scale if self._is_load else 1.0,
            is_energy=unit.is_energy and self._is_load,
            unit_stated=not unit.assumed,
            stamps_end=self._stamps_end,
            may_be_register=self._is_load and not is_fixed_as_load,
            is_named_register=bool(vocabulary.REGISTER.search(words(term.name))),
        )

    def with_companions(self, blocks: list[Block]) -> list[Block]:
        """The blocks, with headings that also say which other channels the table has."""
        by_series: dict[str, list[Block]] = defaultdict(list)
        for block in blocks:
            if block.heading.channel and not block.heading.alone_as:
                by_series[block.heading.series].append(block)
        in_table = {block.heading.channel for own in by_series.values() for block in own}
        completed: dict[Heading, Heading] = {}
        for own in by_series.values():
            if self._names_each_term:
                # A series of a long table may lack a term that the others show.
                named = (
                    in_table if len(self._parsed.sums) == 1 else {b.heading.channel for b in own}
                )
                completed |= {
                    b.heading: replace(b.heading, terms=tuple(sorted(named))) for b in own
                }
            else:
                keys = zip(own, _companies(own), strict=True)
                completed |= {b.heading: replace(b.heading, company=key) for b, key in keys}
        return [b._replace(heading=completed.get(b.heading, b.heading)) for b in blocks]

    def _channel(self, term: Term, terms: int, picked: str) -> tuple[str, _Alone]:
        """The channel's name, and what it is if it stands alone.

        A file that holds a single tariff, or only the export, may not be the whole of the load.
        """
        column = without_unit(term.name)
        if terms > 1 or self._layout.adds_values or self._lacks_a_column:
            return f"{column} {picked}".strip(), ""
        if picked or not self._is_load:
            return picked, ""
        is_chosen = self._options.columns or self._parsed.has_series_column
        names = self._constants if is_chosen else [*self._constants, column]
        if tariff := next(filter(_is_a_tariff, names), None):
            return tariff, "tariff"
        exports = [] if is_chosen else exports_among(names)
        return (exports[0], "export") if exports else ("", "")

    @cached_property
    def _names_each_term(self) -> bool:
        """A pattern or a list in `where` does not, as it may match other names in other files."""
        texts = [text for own in self._options.where.values() for text in own]
        sums = [text for text in (*texts, *self._options.columns) if is_a_sum(text)]
        is_open = any(len(own) > 1 for own in self._options.where.values())
        is_open |= any(sign in text for text in texts for sign in "*?")
        return (self._layout.adds_values or bool(sums)) and not is_open

    @cached_property
    def _constants(self) -> list[str]:
        """The text of each unread column that says the same in every row."""
        few = (column for column in self._parsed.spare.values() if len(set(column.sample)) == 1)
        return [column.sample[0] for column in few if column.cells.nunique() == 1]

    @cached_property
    def _only_series(self) -> str:
        """The meter or region that a known layout names in every row, if there is just one."""
        if not self._is_load or self._parsed.has_series_column:
            return ""
        columns = matching(self._parsed.table.columns, self._layout.series)
        return next((column.sample[0] for column in columns if column.sample), "")


def _is_a_tariff(name: str) -> bool:
    is_import = vocabulary.IMPORT.search(words(name)) and not exports_among([name])
    return bool(is_import and vocabulary.TARIFF.search(words(name)))


def _companies(blocks: list[Block]) -> list[str]:
    """For each block, a key made of the names of the channels with which it shares its times."""
    from scipy.sparse.csgraph import connected_components  # slow to import, and seldom needed

    each = [block.rows.valued.time for block in blocks]
    times = np.unique(np.concatenate(each))
    found = np.zeros((len(times), len(blocks)), bool)
    for column, own in enumerate(each):
        found[np.searchsorted(times, own), column] = True
    _, numbers = connected_components(~takes_turns(found, times))
    names = np.array([block.heading.channel.casefold() for block in blocks])
    members = {number: "\n".join(sorted(names[numbers == number])) for number in set(numbers)}
    keys = {number: sha256(text.encode()).hexdigest()[:8] for number, text in members.items()}
    return [keys[number] for number in numbers]
