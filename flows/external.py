"""The `external` flow: logging someone else's forecast as a backtest."""

from dataclasses import dataclass

import pandas as pd
from prefect import flow

from ridgecast.config import Config
from ridgecast.config.settings import issue_times
from ridgecast.errors import InputError
from ridgecast.evaluation.external import assumed_days_ahead, external_table
from ridgecast.evaluation.left_out import left_out_lines, left_out_load, left_out_scores, restored
from ridgecast.evaluation.report import backtest_plot
from ridgecast.evaluation.report.formats import Table, period
from ridgecast.evaluation.report.score_columns import score_table
from ridgecast.evaluation.scores import score
from ridgecast.flows.runtime.summary import publish
from ridgecast.flows.tracking.runs import Tracker
from ridgecast.local_time import nanoseconds
from ridgecast.operations.archive import under_current_names
from ridgecast.operations.dataset import Dataset, load_dataset
from ridgecast.operations.files.external_file import ForecastFile, read_forecast
from ridgecast.operations.sources import current_names, refuse_former_names, series_names
from ridgecast.phrases import counted
from ridgecast.units import DisplayUnit, given_unit, in_unit


@dataclass(frozen=True)
class ExternalReport:
    title: str
    scores: Table
    notes: list[str]
    warnings: list[str]
    run_id: str


@flow(name="external", validate_parameters=False)
def external_flow(
    config: Config, file: ForecastFile, name: str, series: str | None = None
) -> ExternalReport:
    """Score a file's forecast. `series` says whose it is, where the file does not."""
    refuse_former_names(config, [series] if series else [])
    rows, notes = read_forecast(file, config.forecast.unit)
    rows = under_current_names(rows, current_names(config))
    try:
        rows = _named(rows, series_names(config), series)
        dataset = load_dataset(config, list(rows["series"].unique()))
        table = external_table(rows, dataset.histories, config.settings, name)
    except InputError as error:
        raise InputError(f"{file.path}: {error}") from None
    first, last = table["time"].min().date(), table["time"].max().date()
    caveat = _caveat(config) if rows["issued"].isna().all() else None
    unit = given_unit(config.forecast)
    scores, shown = score(table) | _left_out(table, dataset, config), in_unit(table, unit)
    with Tracker.of(config).run("backtest", f"{name} {first} to {last}") as run:
        run.log_params({"model.name": name, "file": file.path.name})
        run.set_tags({"weather": "unknown"} | ({"caveat": caveat} if caveat else {}))
        run.log_metrics(scores)
        run.log_file("backtest.parquet", table)
        run.log_file("backtest.png", backtest_plot(shown))
    scored = counted(table["actual"].count(), "interval")
    report = ExternalReport(
        f"{name}: {scored} scored, {period(first, last)}",
        score_table("Model", {name: scores}, DisplayUnit.of(shown)),
        notes,
        [*filter(None, [caveat]), *left_out_lines(scores, unit)],
        run.id,
    )
    publish("external", report.title, [*notes, *report.warnings], report.scores.frame())
    return report


def _left_out(table: pd.DataFrame, dataset: Dataset, config: Config) -> dict[str, float]:
    load, starts = table["actual"].to_numpy(copy=True), nanoseconds(table["time"])
    for name, rows in table.groupby("series").indices.items():
        lost = left_out_load(dataset.histories[name].load, dataset.unscreened[name], config)
        load[rows] = restored(load[rows], starts[rows], lost)
    return left_out_scores(table, load)


def _named(rows: pd.DataFrame, names: list[str], series: str | None) -> pd.DataFrame:
    if rows["series"].nunique() > 1:
        if series is not None and series not in set(rows["series"]):
            raise InputError(f"it has no series {series!r}.")
        return rows if series is None else rows[rows["series"] == series]
    own = series or (names[0] if len(names) == 1 else rows["series"].iloc[0])
    if not own:
        raise InputError(
            f"the config has {len(names)} series. Say whose forecast this is with --series, "
            "or name the file's column with --series-column."
        )
    return rows.assign(series=own)


def _caveat(config: Config) -> str:
    first = issue_times(config.forecast)[0]
    return (
        f"The file tells no issue time, so its values are taken as issued at {first:%H:%M}, "
        f"{counted(assumed_days_ahead(config), 'day')} ahead. "
        "If they were revised later, their scores are flattered."
    )
