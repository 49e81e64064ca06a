"""One reader for every supported file.

A file is unpacked, split into sheets of cells and searched for tables. A table's header tells its
layout, and shared parts then find the columns, parse times and numbers, and convert the unit.
"""

from ridgecast.ingest.reading.reader import column_names, read, read_file
from ridgecast.ingest.reading.result import Reading

__all__ = ["Reading", "column_names", "read", "read_file"]
