"""Write the tables of outlooks and peak days in docs/benchmarks.md. It needs RIDGECAST_DATA.

python -m benchmarks.outlook
"""

import multiprocessing
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks.accuracy.datasets import GEFCOM, TOKYO, Dataset
from benchmarks.pages import markdown, write_page
from ridgecast import Settings, backtest, backtest_outlook, outlook

GEFCOM_LOAD = Dataset("gefcom2014l", "UTC", "US", "2010-01-01", "2010-12-31")
SETS = (GEFCOM_LOAD, GEFCOM, TOKYO)
PERCENTILES = np.arange(1, 100) / 100
RULES = {
    "Each month's highest day": {"per": "month"},
    "Five of June to September": {"per": "season", "months": [6, 7, 8, 9], "count": 5},
    "Five of a calendar year": {"per": "season", "count": 5},
}


def accuracy() -> pd.DataFrame:
    columns = {}
    for data in SETS:
        settings, rows = data.settings(quantiles=PERCENTILES.tolist()), {}
        for label, end, months in (("Each month", data.end, 1), ("The year", data.start, 12)):
            result = backtest_outlook(data.history(), settings, data.start, end, months)
            covered = result.scores()["coverage_90"]
            rows[f"{label} from its start: pinball, MW"] = f"{_pinball(result.table):.4g}"
            rows[f"{label}: hours, energy and peak covered, %"] = ", ".join(
                f"{covered[quantity]:.0f}" for quantity in ("load", "energy", "peak")
            )
        columns[f"{data.name} {data.start[:4]}"] = rows
    return pd.DataFrame(columns).rename_axis("Outlook")


def _pinball(table: pd.DataFrame) -> float:
    errors = table[["actual"]].to_numpy() - table.filter(regex=r"^q0\.").to_numpy()
    return float(np.nanmean(np.maximum(PERCENTILES * errors, (PERCENTILES - 1) * errors)))


def peak_days() -> pd.DataFrame:
    data, rows = replace(GEFCOM, start="2013-01-01"), {}

    def timed(**peaks: dict[str, object]) -> tuple[pd.DataFrame, float]:
        settings = Settings(timezone=data.timezone, holidays=data.holidays, peaks=peaks)
        history, start = data.history(), time.process_time()
        result = backtest(history, settings, data.start, data.end)
        return result.peak_scores(), time.process_time() - start

    _, without = timed()
    for label, rule in RULES.items():
        scores, seconds = timed(rule=rule)
        own = scores.iloc[0]
        rows[label] = {
            "Brier skill": f"{own['brier_skill']:.3f}",
            "Peak days": own["peak_days"],
            "Sum of the chances": f"{own['sum_of_chances']:.1f}",
            "Caught": own["caught"],
            "Days called": own["called"],
            "CPU against a backtest without": f"{seconds / without:.1f}",
        }
    return pd.DataFrame(rows).T.rename_axis("Rule")


def cost() -> pd.DataFrame:
    """In a process of its own, so that the memory is only its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        seconds, gigabytes = pool.submit(_cost_of_a_year).result()
    measured = {"CPU seconds": f"{seconds:.1f}", "Peak memory, GB": f"{gigabytes:.2f}"}
    return pd.DataFrame([measured], pd.Index(["gefcom2014l, ten years of weather"], name="A year"))


def _cost_of_a_year() -> tuple[float, float]:
    history, settings = GEFCOM_LOAD.history(), Settings(timezone="UTC", holidays="US")
    start = time.process_time()
    outlook(history, settings, "2011-01-01T00:00")
    kilobytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return time.process_time() - start, kilobytes / 1e6


if __name__ == "__main__":
    with threadpool_limits(1):
        measured = {"outlook cost": cost(), "outlook": accuracy(), "peak days": peak_days()}
    print(*map(markdown, measured.values()), sep="\n\n")
    write_page("benchmarks.md", measured)
