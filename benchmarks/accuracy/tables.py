"""The measurements as the tables of docs/benchmarks.md."""

from dataclasses import dataclass

import pandas as pd
from scipy.stats import gmean

from benchmarks.accuracy.weather import OWN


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
    ablation["90% coverage"] = by_variant["coverage_90"].agg(_span)
    useless = found.useless.max().map("{:+.1%}".format).to_frame("The worst of five").T
    horizons = found.horizons.apply(
        lambda row: "{deviation:,.0f} MW, {coverage_90:.1f}%".format(**row), axis=1
    )
    formats = {"mape": 2, "pinball": 3, "coverage_90": 1, "variance_ratio": 2}
    conditions = pd.DataFrame(
        {name: found.conditions[name].map(f"{{:.{n}f}}".format) for name, n in formats.items()}
    )
    conditions.columns = ["MAPE %", "Pinball %", "90% coverage", "Error² / variance"]
    return {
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
        "useless weather": useless.rename_axis("A made-up weather variable"),
        "conditions": conditions.replace("nan", "withheld").rename_axis("Conditions"),
        "horizons": horizons.unstack(0).add_prefix("Weather: ").rename_axis("Days ahead"),
    }


def _by_set(scores: pd.DataFrame, template: str) -> pd.DataFrame:
    cells = scores.apply(lambda row: template.format(**row), axis=1).unstack()
    return cells.loc[scores.index.unique(0), scores.index.unique(1)]


def _span(values: pd.Series) -> str:
    return f"{values.min():.1f} to {values.max():.1f}"
