"""What the weather beside temperature brings, and how the highest loads are forecast."""

from dataclasses import replace

import pandas as pd

from benchmarks.accuracy.datasets import NSW_WEATHER, SETS, WEATHER_SETS, Dataset
from benchmarks.accuracy.quality import covered
from ridgecast.ingest.synthetic import generate
from ridgecast.weather_variables import SECTIONS, VARIABLES

OWN = "**Ridgecast**"
_OTHERS = [name for name in VARIABLES if name != "temperature"]
_HIGHEST_DAYS = 10
# Its 10 January was forecast 3 °C hotter than any reading before.
_HOT_SUMMER = replace(NSW_WEATHER, start="2026-01-01", end="2026-02-28")


def weather_scores() -> pd.DataFrame:
    """Scores by (model, set)."""
    without = {part: None for part, variable in SECTIONS.items() if variable.name in _OTHERS}
    scores = {}
    for each in WEATHER_SETS:
        scores["Same hour last week", each.name] = each.backtest(model={"name": "naive"}).scores
        scores["Ridgecast, temperature only", each.name] = each.backtest(
            each.history(**without)
        ).scores
        scores[OWN, each.name] = each.backtest().scores
    return pd.DataFrame(scores).T


def cost_of_useless_weather() -> pd.DataFrame:
    """The change in pinball loss, by (made-up variable, set)."""
    costs = {}
    for each in SETS:
        times, loss = each.history().load.index, each.backtest().scores["pinball"]
        made_up = generate(times[0].date(), times[-1].date(), each.timezone, None, solar=0)
        costs[each.name] = {
            name: each.backtest(each.history(**{name: made_up[name]})).scores["pinball"] / loss - 1
            for name in _OTHERS
        }
    return pd.DataFrame(costs)


def highest_days() -> pd.DataFrame:
    rows = {each.name: _on_highest_days(each) for each in (*SETS, *WEATHER_SETS)}
    rows["nsw_weather, January and February 2026"] = _on_highest_days(_HOT_SUMMER)
    return pd.DataFrame(rows).T


def _on_highest_days(dataset: Dataset) -> dict[str, float]:
    result = dataset.backtest()
    daily = result.daily()
    peaks = daily[daily["quantity"] == "peak"].nlargest(_HIGHEST_DAYS, "actual")
    errors = 100 * (peaks["mean"] / peaks["actual"] - 1)
    hours = result.table[result.table["time"].dt.date.isin(peaks["day"])]
    return {
        "Mean error of the peak, %": errors.mean(),
        "Mean size of it, %": errors.abs().mean(),
        "Largest, %": errors[errors.abs().idxmax()],
        "Peaks covered, %": covered(peaks).mean(),
        "Hours covered, %": covered(hours).mean(),
    }
