"""Labels a table's numbers, so that those of one series and channel meet across files."""

from functools import cached_property

from ridgecast.ingest.reading import vocabulary
from ridgecast.ingest.reading.layouts import Context, matching
from ridgecast.ingest.reading.parsing import Parsed
from ridgecast.ingest.reading.tables.sums import exports_among
from ridgecast.ingest.reading.tables.value_columns import EVERY_COLUMN
from ridgecast.ingest.reading.values.terms import Term
from ridgecast.ingest.reading.values.units import without_unit
from ridgecast.ingest.reading.vocabulary import words
from ridgecast.ingest.record import Heading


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
        channel, counts = self._channel(term, len(parsed.sums[sum_name]), picked.strip())
        is_fixed_as_load = "load" in layout.elements or bool(self._options.issued_column)
        return Heading(
            series=(self._only_series or sum_name) if is_lone else name,
            is_lone=is_lone,
            may_have_peers=bool(self._only_series) or self._options.columns == (EVERY_COLUMN,),
            channel=channel,
            sign=int(term.sign * sign * counts),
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

    def _channel(self, term: Term, terms: int, picked: str) -> tuple[str, bool]:
        """The channel's name, and whether it counts beside others.

        A file that holds a single tariff, or only the export, is not the whole of the load. So
        those keep their names, even though the file has nothing to add them to.
        """
        column = without_unit(term.name)
        if terms > 1 or self._layout.adds_values or self._lacks_a_column:
            return f"{column} {picked}".strip(), True
        if picked or not self._is_load or self._options.columns or self._parsed.has_series_column:
            return picked or self._only_tariff, True
        if _is_a_tariff(column) or self._only_tariff:
            return self._only_tariff or column, True
        exports = exports_among([column, *self._constants])
        return (exports[0], False) if exports and not self._options.where else ("", True)

    @cached_property
    def _constants(self) -> list[str]:
        """The text of each unread column that says the same in every row."""
        few = (column for column in self._parsed.spare.values() if len(set(column.sample)) == 1)
        return [column.sample[0] for column in few if column.cells.nunique() == 1]

    @cached_property
    def _only_tariff(self) -> str:
        return next(filter(_is_a_tariff, self._constants), "") if self._is_load else ""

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
