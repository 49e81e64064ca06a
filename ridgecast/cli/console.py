"""Terminal output. Results go to stdout; warnings, errors and progress to stderr."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

from ridgecast.progress import progress_bar

_stdout = Console(highlight=False)
_stderr = Console(highlight=False, stderr=True)

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def _literal(text: str, style: str = "") -> Text:
    """Text that neither rich nor the terminal can take for markup or an escape sequence."""
    return Text(_CONTROL_CHARACTERS.sub("\ufffd", text), style)


def say(*lines: str, style: str = "") -> None:
    for line in lines:
        _stdout.print(_literal(line, style), soft_wrap=True)


def note(*lines: str) -> None:
    """Print remarks that must stay out of a piped result."""
    for line in lines:
        _stderr.print(_literal(line), soft_wrap=True)


def warn(*lines: str) -> None:
    for line in lines:
        _stderr.print(Text("Warning:", "bold yellow"), _literal(line), soft_wrap=True)


def fail(message: str) -> None:
    _stderr.print(Text("Error:", "bold red"), _literal(message), soft_wrap=True)


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]], left: int = 1) -> None:
    """Print formatted cells, the first `left` columns flush left. No cell is ever cut short."""
    rows = list(rows)
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for index, name in enumerate(header):
        table.add_column(_literal(name), justify="left" if index < left else "right")
    for row in rows:
        table.add_row(*map(_literal, row))
    table.width = sum(max(map(cell_len, column)) + 2 for column in zip(header, *rows, strict=True))
    _stdout.print(table, crop=False)


@contextmanager
def progress(description: str) -> Iterator[None]:
    """Show a bar while the block runs, on a terminal only. `report_progress` moves it."""
    bar = Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
        console=_stderr,
        transient=True,
        redirect_stdout=False,
        disable=not _stderr.is_terminal,
    )
    with bar:
        task = bar.add_task(description, total=None)
        token = progress_bar.set(lambda done, total: bar.update(task, completed=done, total=total))
        try:
            yield
        finally:
            progress_bar.reset(token)
