"""A table of text cells, as it stands in a file."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ridgecast.errors import InputError
from ridgecast.ingest.reading.tables.preamble import Preamble
from ridgecast.ingest.reading.tables.sampling import mostly, sample

Row = tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Column:
    """A column's cells, its name, and what further header rows say above and below the name."""

    name: str
    cells: pd.Series
    above: Row = ()
    below: Row = ()
    legend: str = ""  # what the lines above the table say of this column

    @cached_property
    def sample(self) -> list[str]:
        return sample(self.cells)

    def mostly(self, pattern: str) -> bool:
        return mostly(self.sample, pattern)

    @property
    def labels(self) -> Row:
        return (self.name, *self.below, *reversed(self.above))


@dataclass(frozen=True)
class Table:
    """All rows of a sheet that stand under the same header."""

    columns: list[Column]
    rows: np.ndarray  # their numbers in the file
    last_header_row: int = 0
    titles: Row = ()  # the lines above the header
    preamble: Preamble = field(default_factory=Preamble)  # what those lines state
    surroundings: tuple[Row, ...] = ()  # titles, headers, footers: all that is not data
    undated: tuple[tuple[int, Row], ...] = ()  # rows amid the data with numbers but no date
    separator: str | None = None
    timezone: str | None = None
    sheet: str = ""  # its name in a workbook
    doubted: frozenset[str] = frozenset()  # the columns whose last cell may be half written

    def keep(self, mask: np.ndarray | pd.Series) -> "Table":
        """The table with only these rows."""
        mask = np.asarray(mask)
        columns = [replace(c, cells=c.cells[mask].reset_index(drop=True)) for c in self.columns]
        return replace(self, columns=columns, rows=self.rows[mask])

    def refuse(self, faulty: pd.Series, column: Column, cause: str) -> None:
        """Raise for the first faulty cell of a column, if there is one."""
        if faulty.any():
            at = int(np.argmax(faulty))
            where = f" in column {column.name!r}" if column.name else ""
            raise InputError(
                f"row {self.rows[at]}: {column.cells.iloc[at][:60]!r}{where} {cause}. "
                "Correct or delete it."
            )
