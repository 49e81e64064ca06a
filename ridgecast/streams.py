"""Standard output and error that can take any name, whatever the system's code page."""

import codecs
import sys
from io import TextIOWrapper


def redirect_in_utf8() -> None:
    """Write UTF-8 to files and pipes. A terminal keeps its encoding, and escapes what it lacks."""
    for stream in _streams():
        encoding = stream.encoding if stream.isatty() else "utf-8"
        stream.reconfigure(encoding=encoding, errors="backslashreplace")


def escape_unless_utf8() -> None:
    """For a Prefect worker, which reads its runs' output as UTF-8 and prints it in a code page."""
    for stream in _streams():
        if codecs.lookup(stream.encoding).name != "utf-8":
            stream.reconfigure(encoding="ascii", errors="backslashreplace")


def _streams() -> list[TextIOWrapper]:
    return [stream for stream in (sys.stdout, sys.stderr) if isinstance(stream, TextIOWrapper)]
