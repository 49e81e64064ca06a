"""How near an adjusted forecast, worked out from tables alone, is to its own moved sample paths.

Run `python -m benchmarks.adjusting`. It takes about a minute, and needs no data. It also shows what
becomes of a long adjustment while the model follows the load.
"""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.pages import markdown, write_page
from ridgecast import Forecaster, History, Portfolio
from ridgecast.config import load_config
from ridgecast.ingest.synthetic import generate
from ridgecast.operations.adjusting import Adjustment, adjusted
from ridgecast.operations.adjusting.forecasts import AdjustedPortfolio

CONFIG = 'name = "sites"\ntimezone = "Asia/Tokyo"\nholidays = "JP"\nload.files = ["load.csv"]\n'
SIZES = {"a": 1.0, "b": 0.6, "c": 0.3}
ORIGINS = pd.date_range("2024-06-03 10:00", periods=8, freq="3D", tz="Asia/Tokyo")
PATHS = 20_000
OWNERS = {"a": "Site's", "all": "Total's"}
# The series, the first and the last hour, the kind, and the value as a share of the series' peak.
CASES = {
    "A site 30% down from 16:00": ("a", 16, 24, "scale", 0.7),
    "Its peak hours cut by 20%": ("a", 9, 20, "scale", 0.8),
    "A tenth of its peak added for three hours": ("a", 17, 20, "add", 0.1),
    "The site shut all day": ("a", 0, 24, "scale", 0.0),
    "The total set for six hours": ("all", 12, 18, "to", 0.9),
}


def errors(case: tuple, forecast, daily: pd.DataFrame, config) -> list[dict]:
    """The errors of the means and outer quantiles, in standard deviations of the model's figure."""
    name, first, last, kind, value = case
    table = forecast.table
    day, origin = table["time"].iloc[0], table["origin"].iloc[0]
    value *= 1 if kind == "scale" else table.loc[table["series"] == name, "mean"].max()
    span = (day + pd.Timedelta(hours=hour) for hour in (first, last))
    adjustment = Adjustment(1, name, *span, kind, value, "a test", "benchmark", origin)
    result = AdjustedPortfolio(forecast, daily, [adjustment], config)
    before, after = forecast.paths(PATHS), result.paths(PATHS)
    found, rows = result.daily().set_index(["series", "quantity"]), []
    for series, owner in OWNERS.items():
        for quantity, summarise in (("peak", np.max), ("energy", np.sum)):
            old, new = (summarise(each.loc[series].to_numpy(), axis=0) for each in (before, after))
            truth = [new.mean(), *np.quantile(new, [0.05, 0.95])]
            error = found.loc[(series, quantity), ["mean", "q0.05", "q0.95"]] - truth
            rows.append({"of": f"{owner} {quantity}", "error": error.abs().max() / old.std()})
    own = result.table[result.table["series"] == "all"][["q0.05", "q0.95"]].to_numpy()
    error = own - np.quantile(after.loc["all"], [0.05, 0.95], axis=1).T
    by_hour = np.abs(error).max(axis=1) / before.loc["all"].std(axis=1)
    return [*rows, {"of": "Total's hours", "error": by_hour.iloc[first:last].mean()}]


def seconds_for_many(forecast, daily: pd.DataFrame, config, name: str) -> float:
    """The time to adjust a series or the total among 1,000 copies of a site, of 24 rows each."""
    names = [f"site {number}" for number in range(1000)]

    def copied(rows: pd.DataFrame) -> pd.DataFrame:
        site, total = (rows[rows["series"] == each] for each in ("a", "all"))
        return pd.concat([total, *(site.assign(series=each) for each in names)], ignore_index=True)

    table, daily = copied(forecast.table), copied(daily)
    span = table["time"].iloc[16], table["time"].iloc[23]
    adjustment = Adjustment(1, name, *span, "scale", 0.7, "a test", "benchmark", span[0])
    began = time.process_time()
    adjusted(table, daily, {"all": names}, [adjustment], config)
    return time.process_time() - began


def long_spell(site: pd.DataFrame, scale: float, config) -> dict[str, str]:
    """The model's day-ahead energy and the adjusted one, in % of that without a ten-day spell."""
    start, day = ORIGINS[0].normalize() + pd.Timedelta(days=1), pd.Timedelta(days=1)
    spell = Adjustment(1, "a", start, start + 10 * day, "scale", scale, "a test", "none", start)
    is_within = (spell.start <= site.index) & (site.index < spell.end)
    usual, changed = (
        History(load, site["temperature"], name="a")
        for load in (site["load"], site["load"] * np.where(is_within, scale, 1))
    )
    model, cells = Forecaster(config.for_series("a")).fit(usual, ORIGINS[0]), {}
    for number in (1, 2, 3, 8, 9, 11, 12, 13):
        origin = ORIGINS[0] + (number - 1) * day
        plain, own = (model.forecast(each, origin).table for each in (usual, changed))
        tables = own, adjusted(own, None, {}, [spell], config)[0]
        shares = (100 * each["mean"].sum() / plain["mean"].sum() for each in tables)
        cells[f"Day {number}"] = "{:.0f}, **{:.0f}**".format(*shares)
    return cells


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "config.toml")).write_text(CONFIG + 'totals.all = "*"\n')
        config = load_config(path)
    sites = {name: generate("2024-01-01", "2024-06-30", seed=ord(name)) for name in SIZES}
    loads = {name: SIZES[name] * site["load"] for name, site in sites.items()}
    history = pd.concat(loads, names=["series", "time"]).rename("load").reset_index()
    portfolio, rows = Portfolio(config.settings).fit(history, ORIGINS[0]), []
    for origin in ORIGINS:
        forecast = portfolio.forecast(history, origin)
        daily = forecast.daily()
        # A total's own figures differ from its summed paths even without an adjustment.
        for label, case in {"None": ("a", 0, 24, "scale", 1.0), **CASES}.items():
            rows += [{"case": label} | row for row in errors(case, forecast, daily, config)]
    mean_errors = pd.DataFrame(rows).pivot_table("error", "case", "of", sort=False)
    spells = {f"{scale:.0%}": long_spell(sites["a"], scale, config) for scale in (0.9, 0.7, 0.4)}
    measured = {
        "adjusted": mean_errors.map("{:.2f}".format).rename_axis("Adjustment"),
        "long spells": pd.DataFrame(spells).T.rename_axis("Load"),
    }
    print(*map(markdown, measured.values()), sep="\n\n")
    write_page("benchmarks.md", measured)
    for name in ("site 7", "all"):
        print(f"Adjusting {name}: {seconds_for_many(forecast, daily, config, name):.3f} s")


if __name__ == "__main__":
    main()
