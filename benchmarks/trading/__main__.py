"""Write the tables of totals and of later hours in docs/benchmarks.md. It needs RIDGECAST_DATA.

python -m benchmarks.trading [totals] [hours]
"""

import sys

from threadpoolctl import threadpool_limits

from benchmarks.pages import markdown, write_page
from benchmarks.trading import hours, totals

TABLES = {"totals": totals.table, "hours": hours.table}

if __name__ == "__main__":
    with threadpool_limits(1):
        measured = {name: TABLES[name]() for name in sys.argv[1:] or TABLES}
    print(*map(markdown, measured.values()), sep="\n\n")
    write_page("benchmarks.md", measured)
