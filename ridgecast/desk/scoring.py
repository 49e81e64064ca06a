"""How the issued forecasts have done, by series and day.

Each day's errors are reduced to sums, from which the scores of any span of days follow. That keeps
a year of a thousand series small. The scores are those of `evaluation/scores.py`.
"""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta

import numpy as np
import pandas as pd

from ridgecast.arrays import Flags, Floats
from ridgecast.desk.actuals import issues_with_load, series_load
from ridgecast.desk.snapshot import Snapshot
from ridgecast.desk.standing import days_of, deciding_origins, has_stood, standing_rows
from ridgecast.evaluation.report.charts.fan import interval_nearest
from ridgecast.evaluation.scores import NEAR_ZERO, pinball_losses
from ridgecast.local_time import day_date, day_number, nanoseconds
from ridgecast.models.forecasts.day_forecast import stacked
from ridgecast.operations.adjusting import as_they_stood
from ridgecast.operations.archive import Issue
from ridgecast.operations.archive.tables import size_of
from ridgecast.quantiles import quantile_levels

# The mean absolute value of a standard normal number.
_ERROR_PER_DEVIATION = np.sqrt(2 / np.pi)
_PLAUSIBLE_DEVIATIONS = 3
_KEYS = ["series", "day"]
_SUMS = [
    "count", "error", "absolute_error", "squared_error", "relative_error", "load", "forecast",
    "expected_error", "pinball", "bounded", "covered", "promised", "model_error", "adjusted_count",
    "adjusted_error", "adjusted_model_error", "left_out", "left_out_error", "left_out_forecast",
]  # fmt: skip
_DAYS_AT_ONCE = 28
# The scores that are in the unit of load. The others are counts, shares and ratios.
_LOAD_SCORES = ("mae", "rmse", "bias", "model_mae", "adjusted_mae", "adjusted_model_mae")


def first_day_of(snapshot: Snapshot, days: int) -> date:
    """The first of so many whole days before the latest issue's own."""
    return (snapshot.origins[-1].date() if snapshot.origins else date.today()) - timedelta(days)


def day_sums(snapshot: Snapshot, first: date, series: str | None = None) -> pd.DataFrame:
    """A row of sums for each series and day from `first` on, of the forecast that stood."""
    if series is not None and series not in snapshot.totals:
        return _that_stood(snapshot, [_of_one_series(snapshot, series, first)], first, date.max)
    spans = _by_spans(snapshot, first)
    own = [sums if series is None else sums[sums["series"] == series] for sums in spans]
    return stacked(own).sort_values(_KEYS, ignore_index=True)


def series_sums(snapshot: Snapshot, first: date) -> pd.DataFrame:
    """`day_sums` added up over some days at a time, which is all that `scores_by` series needs."""
    how = dict.fromkeys(_SUMS, "sum") | {"least_load": "min"}
    spans = _by_spans(snapshot, first)
    return stacked(sums.groupby("series", as_index=False).agg(how) for sums in spans)


def _by_spans(snapshot: Snapshot, first: date) -> Iterator[pd.DataFrame]:
    """The sums of all series, some weeks at a time, so that a year of them is never in memory."""
    issued = [origin.date() for origin in snapshot.origins if origin.date() > first]
    starts = [first, *sorted(set(issued))[_DAYS_AT_ONCE::_DAYS_AT_ONCE]]
    for start, stop in zip(starts, [*starts[1:], date.max], strict=True):
        last = stop - timedelta(days=1)
        sums = _of_whole_issues(snapshot, deciding_origins(snapshot, start, last))
        yield _that_stood(snapshot, sums, start, last)


def _that_stood(
    snapshot: Snapshot, sums: list[pd.DataFrame], first: date, last: date
) -> pd.DataFrame:
    """Of the sums by series, origin and day, those that count from one day to another."""
    if not (sums := [each for each in sums if len(each)]):
        return pd.DataFrame(columns=[*_KEYS, *_SUMS, "least_load"]).astype(
            dict.fromkeys([*_SUMS, "least_load"], float)
        )
    table = pd.concat(sums, ignore_index=True)
    days = table["day"].to_numpy()
    stood = has_stood(table["series"], days, table["origin"], snapshot.config.timezone)
    has_load = (table["count"] + table["left_out"] > 0).to_numpy()
    is_within = (day_number(first) <= days) & (days <= day_number(last))
    table = table[stood & has_load & is_within].drop(columns="origin")
    dates = {day: day_date(day) for day in table["day"].unique()}
    return table.assign(day=table["day"].map(dates)).sort_values(_KEYS, ignore_index=True)


def scores_by(sums: pd.DataFrame, key: str) -> pd.DataFrame:
    """The scores of each "series" or each "day" of some sums.

    Returns
    -------
    DataFrame
        `count` and `left_out`, the intervals that are scored and those whose load the checks left
        out; `mae`, `rmse` and `bias` (forecast less load); `mape`; `wape` and `pinball`, in % of
        the mean absolute load; the `coverage` in % of the `interval` nearest to 90%; and
        `error_ratio`, the errors over those that the intervals led one to expect. All are of the
        adjusted forecast. `model_mae` is the model's own. On the `adjusted_count` intervals that
        were adjusted, the two have `adjusted_mae` and `adjusted_model_mae`.
    """
    groups = sums.groupby(key)
    total = groups[_SUMS].sum(min_count=1)
    count, bounded, adjusted_count, load = (
        total[name].where(total[name] > 0)
        for name in ("count", "bounded", "adjusted_count", "load")
    )
    has_mape = groups["least_load"].min() > NEAR_ZERO * load / count
    return pd.DataFrame(
        {
            "count": total["count"].astype(int),
            "left_out": total["left_out"].astype(int),
            "mae": total["absolute_error"] / count,
            "rmse": np.sqrt(total["squared_error"] / count),
            "bias": total["error"] / count,
            "mape": (100 * total["relative_error"] / count).where(has_mape),
            "wape": 100 * total["absolute_error"] / load,
            "pinball": 100 * total["pinball"] / load,
            "interval": total["promised"] / bounded,
            "coverage": 100 * total["covered"] / bounded,
            "error_ratio": total["absolute_error"] / total["expected_error"].replace(0, np.nan),
            "model_mae": total["model_error"] / count,
            "adjusted_count": total["adjusted_count"].astype(int),
            "adjusted_mae": total["adjusted_error"] / adjusted_count,
            "adjusted_model_mae": total["adjusted_model_error"] / adjusted_count,
        }
    )


def scores_in_unit(scores: pd.DataFrame, per_megawatt: float) -> pd.DataFrame:
    """A table of `scores_by`, with the scores that are in MW converted to another unit."""
    return scores.assign(**{name: scores[name] * per_megawatt for name in _LOAD_SCORES})


def _of_whole_issues(snapshot: Snapshot, origins: Sequence[pd.Timestamp]) -> list[pd.DataFrame]:
    """The sums of each of these issues. Those of many requests overlap, so they are kept."""
    with snapshot.lock("summing"):
        sums = {origin: snapshot.cache.find(("sums", origin)) for origin in origins}
        missing = [origin for origin in origins if sums[origin] is None]
        for issue, load in issues_with_load(snapshot, missing):
            sums[issue.origin] = own = _of_issue(snapshot, issue, load)
            snapshot.cache.keep(("sums", issue.origin), own, size_of(own))
    return [own for own in sums.values() if own is not None]


def _of_issue(snapshot: Snapshot, issue: Issue, load: Floats) -> pd.DataFrame:
    table = as_they_stood(issue.table, issue.totals, snapshot.adjustments, issue.config)
    return _summed(table, issue.table["variance"].to_numpy(), load)


def _of_one_series(snapshot: Snapshot, series: str, first: date) -> pd.DataFrame:
    table = standing_rows(snapshot, series, first, date.max)
    if table.empty:
        return table
    load = series_load(snapshot, series, nanoseconds(table["time"]))
    return _summed(table, table["model_variance"].to_numpy(), load)


def _is_foreseen(load: Floats, mean: Floats, model_mean: Floats, deviation: Floats) -> Flags:
    """Where an adjustment accounts for a load, even if the checks have taken that for a fault.

    They would leave out just the shutdowns that adjustments foresee. The range is the same around
    both forecasts, so it favours neither.
    """
    move = np.abs(mean - model_mean)
    nearer = np.minimum(np.abs(load - mean), np.abs(load - model_mean))
    return (move > 0) & (nearer <= move + _PLAUSIBLE_DEVIATIONS * deviation)


def _of_quantiles(table: pd.DataFrame, actual: Floats) -> Floats:
    """(3, rows) the pinball loss, whether the interval holds the load, and its chance or else 0.

    Each row is judged by the quantiles that it has, as the config may have changed between issues.
    """
    quantiles, terms = table[list(quantile_levels(table))], np.zeros((3, len(table)))
    has, unjudged = quantiles.notna().to_numpy(), np.ones(len(table), bool)
    while unjudged.any():
        levels = has[unjudged.argmax()]
        alike = (has == levels).all(axis=1)
        rows = quantiles.loc[alike, levels].assign(actual=actual[alike])
        terms[0, alike] = pinball_losses(rows)
        if interval := interval_nearest(rows):
            terms[1, alike], terms[2, alike] = interval.holds(rows), interval.chance
        unjudged &= ~alike
    return terms


def _summed(table: pd.DataFrame, model_variance: Floats, load: Floats) -> pd.DataFrame:
    """The sums by series, origin and day of some rows. Their `load` is that of `load_at`."""
    mean = table["mean"].to_numpy()
    model_mean = table["model_mean"].to_numpy() if "model_mean" in table else mean
    screened, as_it_came = load
    is_foreseen = _is_foreseen(as_it_came, mean, model_mean, np.sqrt(model_variance))
    actual = np.where(is_foreseen, as_it_came, screened)
    is_scored, is_left_out = ~np.isnan(actual), np.isnan(actual) & ~np.isnan(as_it_came)
    is_adjusted = mean != model_mean
    error, model_error = mean - actual, np.abs(model_mean - actual)
    pinball, covered, promised = _of_quantiles(table, actual)
    of_scored = {
        "count": 1.0,
        "error": error,
        "absolute_error": np.abs(error),
        "squared_error": error**2,
        "relative_error": np.abs(error / np.where(actual == 0, np.nan, actual)),
        "load": np.abs(actual),
        "forecast": np.abs(mean),
        # An adjustment that sets the load leaves no spread, but the load is no surer for that.
        "expected_error": _ERROR_PER_DEVIATION * np.sqrt(model_variance),
        "pinball": pinball,
        "bounded": promised > 0,
        "covered": covered,
        "promised": promised,
        "model_error": model_error,
        "adjusted_count": is_adjusted,
        "adjusted_error": is_adjusted * np.abs(error),
        "adjusted_model_error": is_adjusted * model_error,
    }
    of_left_out = {
        "left_out": 1.0,
        "left_out_error": np.abs(mean - as_it_came),
        "left_out_forecast": np.abs(mean),
    }
    terms = {name: np.where(is_scored, each, 0.0) for name, each in of_scored.items()}
    terms |= {name: np.where(is_left_out, each, 0.0) for name, each in of_left_out.items()}
    # The rows of a series, origin and day adjoin, so each run of them is summed.
    days, series = days_of(table["time"]), pd.factorize(table["series"])[0]
    keys = np.array([series, nanoseconds(table["origin"]), days])
    firsts = np.flatnonzero(np.r_[True, np.diff(keys).any(axis=0)])
    return pd.DataFrame(
        {
            "series": table["series"].array.take(firsts).astype("str"),
            "origin": table["origin"].array.take(firsts),
            "day": days[firsts],
            **{name: np.add.reduceat(values, firsts) for name, values in terms.items()},
            "least_load": np.fmin.reduceat(actual, firsts),
        }
    )
