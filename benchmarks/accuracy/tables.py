"""The measurements as the tables of docs/benchmarks.md, with each target met or missed."""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd
from scipy.stats import gmean

from benchmarks.accuracy.conditions import NET_LOAD, NET_LOAD_NAIVE, WITH_FORECASTS
from benchmarks.accuracy.new_sites import TARGETS
from benchmarks.accuracy.quality import CONSTANT_VARIANCE, ONE_RIDGE
from benchmarks.accuracy.sites import SITES
from benchmarks.accuracy.weather import OWN

# Pinball loss of the simpler adaptive ridge design that the targets were set against.
REFERENCE = {"tokyo": 0.592, "vic_elec": 0.855, "gefcom2014e": 0.586, "nsw_ecmwf": 1.508}
WEATHER_TARGETS = {"nsw_weather": 1.09, "solar_homes": 4.05, "staplegrove": 6.35}


@dataclass(frozen=True)
class Measurements:
    """`others`, `ablation`, `weather` and `sites` are indexed by (model, set)."""

    others: pd.DataFrame
    ablation: pd.DataFrame
    coverage: pd.DataFrame
    conditions: pd.DataFrame
    horizons: pd.DataFrame
    weather: pd.DataFrame
    useless: pd.DataFrame
    highest: pd.DataFrame
    sites: pd.DataFrame
    new_sites: pd.DataFrame

    @property
    def own(self) -> pd.DataFrame:
        return self.ablation.loc["Default"]


def tables(found: Measurements) -> dict[str, pd.DataFrame]:
    models = pd.concat([found.others, pd.concat({OWN: found.own})])
    ablation = _by_set(found.ablation, "{pinball:.3f}")
    change = found.ablation / found.own.reindex(found.ablation.index, level=1)
    by_variant = found.ablation.groupby(level=0, sort=False)
    ablation["Pinball"] = (
        change["pinball"].groupby(level=0).agg(gmean).map(lambda x: f"{x - 1:+.1%}")
    )
    log_loss = by_variant["log_loss"].mean() - found.own["log_loss"].mean()
    ablation["Log loss"] = log_loss.map("{:+z.3f}".format)
    ablation["90% coverage"] = by_variant["coverage_90"].agg(lambda values: _span(values, 1))
    horizons = found.horizons.apply(
        lambda row: "{deviation:,.0f} MW, {coverage_90:.1f}%".format(**row), axis=1
    )
    formats = {"mape": 2, "pinball": 3, "coverage_90": 1, "variance_ratio": 2}
    conditions = pd.DataFrame(
        {name: found.conditions[name].map(f"{{:.{n}f}}".format) for name, n in formats.items()}
    )
    conditions.columns = ["MAPE %", "Pinball %", "90% coverage", "Error² / variance"]
    return {
        "targets": pd.DataFrame(_targets(found), columns=["Target", "Measured", "Met"])
        .replace({"Met": {True: "met", False: "**missed**"}})
        .set_index("Target"),
        "accuracy": _by_set(models, "{mape:.2f} / {pinball:.3f}").rename_axis("Model"),
        "weather": _by_set(found.weather, "{mape:.2f} / {pinball:.3f}")
        .replace("nan / ", "", regex=True)
        .rename_axis("Model"),
        "sites": _by_set(found.sites, "{loss:#.4g} ({coverage_90:.0f}%)")
        .fillna("")
        .rename_axis("Model"),
        "new sites": found.new_sites.apply(
            lambda row: "{pinball:.2f} ({coverage_90:.1f}%)".format(**row), axis=1
        )
        .to_frame("Pinball %")
        .rename_axis("Days of load"),
        "highest": found.highest.map("{:.1f}".format).rename_axis("Set"),
        "coverage": found.coverage.map("{:.1f}".format).rename_axis("90% interval, % covered"),
        "ablation": ablation.rename_axis("Variant"),
        "conditions": conditions.replace("nan", "withheld").rename_axis("Conditions"),
        "horizons": horizons.unstack(0).add_prefix("Weather: ").rename_axis("Days ahead"),
    }


def _by_set(scores: pd.DataFrame, template: str) -> pd.DataFrame:
    cells = scores.apply(lambda row: template.format(**row), axis=1).unstack()
    return cells.loc[scores.index.unique(0), scores.index.unique(1)]


def _span(values: pd.Series, decimals: int) -> str:
    return f"{values.min():.{decimals}f} to {values.max():.{decimals}f}"


def _targets(found: Measurements) -> Iterator[tuple[str, str, bool]]:
    own, coverage = found.own, found.coverage

    def within(label: str, values: pd.Series, low: float, high: float) -> tuple[str, str, bool]:
        measured = _span(values, 1 if high > 2 else 2)
        return f"{label} {low:g} to {high:g}", measured, bool(values.between(low, high).all())

    gain = 1 - gmean(own["pinball"] / pd.Series(REFERENCE))
    yield "Pinball loss 3% below the reference design's", f"{gain:.1%} below", gain >= 0.03
    lead = 100 * (1 - own["pinball"] / found.others["pinball"].groupby(level=1).min())
    yield (
        "Pinball loss below the best peer's on each set",
        f"{_span(lead, 0)}% below",
        lead.min() > 0,
    )
    yield within("90% intervals cover", coverage.loc["All hours"], 88, 92)
    hours = coverage.loc[["Lowest hour of the day", "Highest hour of the day"]].stack()
    yield within("At every hour of the day they cover", hours, 85, 95)
    yield within("Squared error over variance is", own["variance_ratio"], 0.8, 1.25)
    yield within("The peak's 90% interval covers", coverage.loc["Daily peak"], 86, 94)
    for week, least in ((1, 70), (2, 80)):
        after = coverage.loc[f"Week {week} after a 10% shift"]
        yield within(f"In week {week} after a shift, coverage is", after, least, 100)
    change = own["pinball"] / found.ablation.loc[ONE_RIDGE, "pinball"]
    yield (
        "On the grids, no worse than one ridge with pooled calibration, and none 1% worse",
        f"{gmean(change) - 1:+.1%}, at worst {change.max() - 1:+.1%}",
        gmean(change) <= 1 and change.max() <= 1.01,
    )
    for label, site in SITES.items():
        loss = found.sites.loc[(OWN, label), "loss"]
        yield f"{label}, of {site.target:g}", f"{loss:#.4g}", loss <= site.target
    for days, target in TARGETS.items():
        loss, held = found.new_sites.loc[days, ["pinball", "coverage_90"]]
        label = f"New sites with {days} days, a loss of {target} at a coverage of 86 to 93"
        yield label, f"{loss:.2f} at {held:.1f}", loss <= target and 86 <= held <= 93
    better = found.ablation.loc[CONSTANT_VARIANCE, "log_loss"] - own["log_loss"]
    yield (
        "Log loss below a constant variance's on each set",
        f"by {_span(better, 3)}",
        better.min() > 0,
    )
    covered = found.conditions.loc[WITH_FORECASTS, "coverage_90"]
    yield "With weather forecasts, coverage is 88 to 92", f"{covered:.1f}", 88 <= covered <= 92
    for name, target in WEATHER_TARGETS.items():
        loss, held = found.weather.loc[(OWN, name), ["pinball", "coverage_90"]]
        label = f"With all the weather on {name}, a loss of {target} at a coverage of 88 to 92"
        yield label, f"{loss:.3f} at {held:.1f}", loss <= target and 88 <= held <= 92
    costs = 100 * found.useless.stack()
    yield "A made-up weather variable costs under 1%", f"{_span(costs, 1)}%", costs.max() < 1
    ours, naive = found.conditions.loc[[NET_LOAD, NET_LOAD_NAIVE], "pinball"]
    yield (
        "Pinball loss below the naive one on openstef",
        f"{1 - ours / naive:.0%} below",
        ours < naive,
    )
