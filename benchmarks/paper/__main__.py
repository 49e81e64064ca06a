"""Reproduce the paper's tables and figures, log them to MLflow and write docs/paper.md.

Tables 8 and 9 need RIDGECAST_DATA, a folder with boston/BostonHousing.csv, and with TEPCO's
juyo-YYYY.csv and JMA's temperature-YYYY.csv for 2017 to 2019 in tokyo/.
"""

import argparse
import os
from dataclasses import asdict, dataclass
from pathlib import Path

import pandas as pd
from joblib import Memory
from rich.progress import track

from benchmarks.pages import DOCS, OUTPUT, markdown, write_page
from benchmarks.paper import boston, causes, comparison, figures, tokyo
from benchmarks.paper.simulation import SCENARIOS, run_trials
from ridgecast.flows.tracking.runs import Run, Tracker

Tables = dict[str, pd.DataFrame]
# The page draws its conclusions from these tables, but leaves them to the run's tables.md.
_ONLY_LOGGED = ("designs", "worst", "losses", "tolerances", "converged")


@dataclass(frozen=True)
class Size:
    trials: int
    fixed_designs: int
    small_designs: int  # of n = 100 alone, each with a fifth of the trials
    splits: int


FULL = Size(trials=1000, fixed_designs=9, small_designs=60, splits=200)
QUICK = Size(trials=5, fixed_designs=1, small_designs=2, splits=5)


def simulate(size: Size, memory: Memory, run: Run) -> tuple[Tables, dict[str, bytes]]:
    trials = memory.cache(run_trials)
    results = {key: trials(*key, size.trials, bar=True) for key in track(SCENARIOS, "Trials")}
    fresh = {key: estimates for key, (estimates, _) in results.items()}
    fixed = [
        {key: trials(*key, size.trials, bar=False, fixed_design=design)[0] for key in SCENARIOS}
        for design in track(range(1, size.fixed_designs + 1), "Fixed designs")
    ]
    cells = comparison.compare(fresh, fixed)
    run.log_file("cells.csv", cells)
    run.log_metrics({f"{c.statistic}/{c.n}/{c.noise}/{c.k}": c.ours for c in cells.itertuples()})
    converged = pd.Series({key: f"{share:.0%}" for key, (_, share) in results.items()})
    tables = comparison.page_tables(cells) | {
        "converged": converged.unstack().rename_axis("n"),
        "worst": causes.worst_trials(fresh),
        "losses": memory.cache(causes.losses_by_design)(size.small_designs, size.trials // 5),
        "tolerances": memory.cache(causes.false_positives_by_tolerance)(size.trials // 2),
    }
    return tables, {
        "paper-shrinkage.png": figures.shrinkage(fresh),
        "paper-normality.png": figures.normality(fresh),
    }


def analyse(data: Path, size: Size, run: Run) -> Tables:
    splits = boston.run_splits(data, size.splits)
    iterations = tokyo.run_iterations(data)
    for name, results, shown in [
        ("boston", splits, splits),
        ("tokyo", iterations, iterations[iterations["lags"] == "1 to 8"]),
    ]:
        run.log_file(f"{name}.csv", results)
        errors = shown.groupby("k")["MSPE"].mean()
        run.log_metrics(errors.rename(lambda k: k.split()[-1]).to_dict(), prefix=f"{name}_mspe/")
    tables = tokyo.page_tables(iterations, tokyo.run_gammas(data))
    return {"table-8": boston.page_table(splits), **tables}


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.paper", description=__doc__)
    parser.add_argument("--quick", action="store_true", help="few trials; leave the docs alone")
    parser.add_argument("--resume", action="store_true", help="keep the last run's trials")
    parser.add_argument("--output", type=Path, default=OUTPUT / "paper", help="for MLflow's store")
    options = parser.parse_args(arguments)
    data = os.environ.get("RIDGECAST_DATA")
    if data and not all(Path(data, folder).is_dir() for folder in ("boston", "tokyo")):
        parser.error(f"RIDGECAST_DATA is {data}, which lacks the folder boston or tokyo.")
    size, memory = QUICK if options.quick else FULL, Memory(options.output / "cache", verbose=0)
    if not options.resume:
        memory.clear(warn=False)

    with Tracker(options.output, "paper").run("paper", "reproduction") as run:
        run.log_params(asdict(size))
        tables, images = simulate(size, memory, run)
        if data:
            tables |= analyse(Path(data), size, run)
        else:
            print("RIDGECAST_DATA is not set, so Tables 8 and 9 were not run.")
        report = "\n\n".join(f"## {name}\n\n{markdown(table)}" for name, table in tables.items())
        for name, content in {"tables.md": report.encode(), **images}.items():
            run.log_file(name, content)
            (options.output / name).write_bytes(content)
    print(markdown(tables["verdicts"]), f"\n\nTables, figures and mlflow.db: {options.output}")

    if not options.quick:
        write_page("paper.md", {name: tables[name] for name in tables if name not in _ONLY_LOGGED})
        for name, content in images.items():
            (DOCS / "images" / name).write_bytes(content)


if __name__ == "__main__":
    main()
