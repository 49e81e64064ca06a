"""What weekly retraining costs beside a first training, on twenty buildings.

python -m benchmarks.retraining
"""

from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from benchmarks.accuracy.sites import config_of
from benchmarks.commands import cost_of
from benchmarks.pages import write_page

# Four weeks see each place in the timetable of fits once.
SUNDAYS = pd.date_range("2022-06-05 03:00", periods=5, freq="7D")


def main() -> None:
    with TemporaryDirectory() as name:
        folder = Path(name)
        config = config_of("buildings") + "[tracking]\nkeep_versions = 2\n"
        (folder / "config.toml").write_text(config, encoding="utf-8")
        cost_of(folder, "ingest", "config.toml")
        costs = [cost_of(folder, "train", "config.toml", "--as-of", str(day)) for day in SUNDAYS]
    rows = {
        f"Week {week}" if week else "The first": {
            "CPU seconds": f"{cost.cpu_seconds:.0f}",
            "Against the first": f"{cost.cpu_seconds / costs[0].cpu_seconds:.2f}",
            "Disk added, MB": f"{1000 * cost.disk:.0f}",
        }
        for week, cost in enumerate(costs)
    }
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("Training")
    print(table.to_string())
    write_page("benchmarks.md", {"retraining": table})


if __name__ == "__main__":
    main()
