"""Chronos-2 as a peer and as a member, for the tables of docs/benchmarks.md.

It needs RIDGECAST_DATA and the extra `pretrained`. The first run takes most of an hour on one
core. The model's answers are kept, so a later run makes no call again.
"""

import os
from collections.abc import Callable
from functools import partial
from unittest import mock

import numpy as np
import pandas as pd
from scipy.stats import gmean

from benchmarks.accuracy.datasets import LEVELS, TOKYO, WEATHER_SETS, Dataset, data_folder
from benchmarks.accuracy.new_sites import EIGHT, building, new_site_scores
from benchmarks.pages import OUTPUT, markdown, write_page
from ridgecast import History, score
from ridgecast.features.conditions import usual_conditions
from ridgecast.features.design import Design
from ridgecast.local_time import day_number
from ridgecast.models.ledger.weighing import WEIGHT_DAYS
from ridgecast.models.members.catalogue import lay_out
from ridgecast.models.members.pretrained.answers import FOLDER_VARIABLE, answers_to
from ridgecast.models.members.pretrained.checkpoint import find_checkpoint
from ridgecast.models.members.pretrained.member import Pretrained
from ridgecast.models.members.pretrained.question import question_at
from ridgecast.quantiles import quantile_name

CHECKPOINT = "amazon/chronos-2"
WITH_IT = {"pretrained": CHECKPOINT}
OWN, PEER, BLEND = "Ridgecast", "Chronos-2 alone", "Ridgecast with `pretrained`"
BUILDINGS = Dataset("buildings", "Europe/London", "GB-ENG", "2022-01-01", "2022-12-30")
_CELL = "{pinball:.3f} ({coverage_90:.0f}%)"


def scored_days(dataset: Dataset) -> np.ndarray:
    """Every ninth day, back from the last of the test period."""
    first, last = (day_number(pd.Timestamp(day)) for day in (dataset.start, dataset.end))
    return np.arange(last, first - 1, -9)[::-1]


def scores(dataset: Dataset, history: History) -> pd.DataFrame:
    """The three models' scores on the same hours."""
    days = scored_days(dataset)

    def is_called(_: Pretrained, design: Design, day: int) -> bool:
        """The scored days and one between each two, which is about as many as a warm-up has."""
        since_first = day + design.ahead - days[0]
        return since_first >= -WEIGHT_DAYS and since_first % 9 in (0, 4)

    own = dataset.backtest(history).table
    own = own[np.isin(_days_of(own), days)]
    with mock.patch.object(Pretrained, "is_called", is_called):
        blend = dataset.backtest(history, WITH_IT).table
    tables = {
        OWN: own,
        PEER: _alone(dataset, history, own),
        BLEND: blend[blend["time"].isin(own["time"])],
    }
    return pd.DataFrame({model: score(table) for model, table in tables.items()}).T


def _days_of(table: pd.DataFrame) -> np.ndarray:
    return np.array([day_number(day) for day in table["time"].dt.date])


def _alone(dataset: Dataset, history: History, own: pd.DataFrame) -> pd.DataFrame:
    """The model's own quantiles, uncalibrated, for the hours of a backtest's table."""
    origins, row = np.unique(_days_of(own) - 1, return_inverse=True)
    gridded = lay_out(history, dataset.settings(), origins[-1])
    design = Design(gridded, usual_conditions(gridded, 1, origins[0]), origins[0], origins[-1] + 1)
    questions = [question_at(design, day, design.weather, True) for day in origins]
    answers = np.array(answers_to(find_checkpoint(CHECKPOINT), questions))
    quantiles = answers[row, own["time"].dt.hour]
    columns = dict(zip(map(quantile_name, LEVELS), quantiles.T, strict=True))
    return own[["time", "actual"]].assign(mean=quantiles.mean(axis=1), **columns)


def on_buildings() -> pd.DataFrame:
    """The geometric mean of the buildings' losses, and the mean of their coverages."""
    each = pd.concat([scores(BUILDINGS, building(name)) for name in EIGHT])
    return each.groupby(level=0, sort=False).agg({"pinball": gmean, "coverage_90": "mean"})


def established_table() -> pd.DataFrame:
    columns: dict[str, Callable[[], pd.DataFrame]] = {"Eight buildings": on_buildings}
    for each in (TOKYO, *WEATHER_SETS):
        columns[each.name] = partial(scores, each, each.history())
    cells = {}
    for name, measure in columns.items():
        cells[name] = measure().apply(lambda row: _CELL.format(**row), axis=1)
        print(name, cells[name].to_dict(), flush=True)
    return pd.DataFrame(cells).rename_axis("Model")


def new_sites_table() -> pd.DataFrame:
    cells = {
        f"{days} days of load": {
            label: _CELL.format(**new_site_scores(days, model=model))
            for label, model in ((OWN, {}), (BLEND, WITH_IT))
        }
        for days in (7, 21)
    }
    return pd.DataFrame(cells).rename_axis("Model")


if __name__ == "__main__":
    data_folder()
    os.environ.setdefault(FOLDER_VARIABLE, str(OUTPUT / "pretrained"))
    measured = {"pretrained": established_table(), "pretrained new sites": new_sites_table()}
    print(*map(markdown, measured.values()), sep="\n\n")
    write_page("benchmarks.md", measured)
