"""One reader for every supported file.

`reader` takes a file through `files/` to sheets of text, and through `tables/search` to tables. A
table's header tells its layout. `parsing` then picks rows and columns and reads their text, and
`extraction` puts the numbers (`values/`) on the time line (`times/`) under their `headings`. Any
step may refuse with a list of options, which `advice` tries before the user sees them.

That record is what the store keeps. `read_file` goes on to interpret it, as one series' only file.
"""

from ridgecast.ingest.reading.reader import column_names, read, read_file
from ridgecast.ingest.reading.result import Reading

__all__ = ["Reading", "column_names", "read", "read_file"]
