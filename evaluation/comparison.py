"""Ranking experiments on the intervals that they share."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import Any, Literal

import numpy as np
import pandas as pd

from ridgecast.errors import InputError
from ridgecast.evaluation.comparison_statistics import MIN_DAYS, diebold_mariano
from ridgecast.evaluation.scores import pinball_losses, score
from ridgecast.evaluation.shared_rows import local_days, overlapping, step_of
from ridgecast.quantiles import quantile_levels
from ridgecast.units import DisplayUnit, in_megawatts

Loss = Literal["pinball", "mae"]
Verdict = Literal["best", "worse", "within noise", "too few days"]
SIGNIFICANCE = 0.05
JSON_VERSION = 1


@dataclass(frozen=True)
class Experiment:
    """A backtest table, and what is known of how it was made.

    One that `is_outlook` is ranked only against others of outlooks, though it has tomorrow too.
    """

    id: str
    name: str
    table: pd.DataFrame
    settings: Mapping[str, str] = field(default_factory=dict)
    fingerprint: str | None = None
    seconds: float | None = None
    code_version: str | None = None
    caveat: str | None = None
    is_outlook: bool = False

    @property
    def label(self) -> str:
        return self.name if self.id == self.name else f"{self.name} ({self.id[:8]})"


@dataclass(frozen=True)
class Standing:
    """One experiment's place. `gap` is its loss above the best's, in % of the best's."""

    experiment: Experiment
    differing_settings: dict[str, str]
    scores: dict[str, float]
    weather: list[str]
    gap: float | None
    p_value: float | None
    verdict: Verdict


@dataclass(frozen=True)
class Comparison:
    """Standings, best first. `daily_losses` has a column for each, in MWh by local day.

    Scores are in MW, whatever the units of the runs. `unit` is the one to show them in.
    """

    loss: Loss
    standings: list[Standing]
    intervals: int
    daily_losses: pd.DataFrame
    warnings: list[str]
    unit: DisplayUnit = field(default_factory=DisplayUnit)

    def to_json(self) -> dict[str, Any]:
        days = self.daily_losses.index
        runs = [
            {
                "rank": rank,
                "run_id": standing.experiment.id,
                "name": standing.experiment.name,
                "settings": standing.differing_settings,
                "scores": {key: x for key, x in standing.scores.items() if np.isfinite(x)},
                "seconds": standing.experiment.seconds,
                "weather": standing.weather,
                "data_fingerprint": standing.experiment.fingerprint,
                "code_version": standing.experiment.code_version,
                "gap_percent": standing.gap,
                "p_value": standing.p_value,
                "verdict": standing.verdict,
            }
            for rank, standing in enumerate(self.standings, 1)
        ]
        return {
            "version": JSON_VERSION,
            "ranked_by": self.loss,
            "start": str(days[0].date()),
            "end": str(days[-1].date()),
            "days": len(days),
            "intervals": self.intervals,
            "runs": runs,
            "warnings": self.warnings,
        }


def compare(
    experiments: Sequence[Experiment], loss: Loss | None = None, unit: str | None = None
) -> Comparison:
    """Rank experiments, given newest first, against the newest one's actual load.

    The default loss is pinball, or the absolute error where some have no quantiles in common.
    """
    experiments = [replace(each, table=in_megawatts(each.table)) for each in experiments]
    tables = _comparable(experiments)
    entrants = [each for each in experiments if each.id in tables]
    aligned = [replace(each, table=tables[each.id]) for each in entrants]
    warnings = [
        *_coverage_warnings(experiments, tables),
        *_data_warnings(aligned),
        *_knowledge_warnings(aligned),
    ]
    reference = aligned[0].table
    tables = {key: table.assign(actual=reference["actual"]) for key, table in tables.items()}
    if points := [each for each in aligned if not quantile_levels(each.table)]:
        cause = f"{_listed(points)}: no quantiles in common with the other runs"
        if loss == "pinball":
            raise InputError(f"{cause}. Rank by mae, or choose other runs.")
        if loss is None:
            warnings.append(f"{cause}, so all are ranked by absolute error.")
    loss = loss or ("mae" if points else "pinball")

    losses = pd.DataFrame({key: _losses(table, loss) for key, table in tables.items()})
    hours = step_of(entrants[0].table) / pd.Timedelta(hours=1)
    daily = _with_exact_ties(losses.groupby(local_days(reference["time"])).sum() * hours)
    ranked = sorted(entrants, key=lambda experiment: daily[experiment.id].sum())
    daily = daily[[experiment.id for experiment in ranked]]
    if len(ranked) > 1 and len(daily) < MIN_DAYS:
        warnings.append(f"Telling a gap from noise takes {MIN_DAYS} shared days or more.")
    elif len(ranked) > 1 and ranked[0].is_outlook:
        warnings.append(
            "An outlook's errors last for months, so p is too low unless the runs span years."
        )
    shown = DisplayUnit.suiting(reference["actual"], unit)
    standings = _standings(ranked, tables, daily)
    return Comparison(loss, standings, len(reference), daily, warnings, shown)


def _comparable(experiments: Sequence[Experiment]) -> dict[str, pd.DataFrame]:
    """The shared rows of the newest experiment that has any in common with an older one."""
    alone: dict[str, pd.DataFrame] = {}
    for first, newest in enumerate(experiments):
        alike = (each for each in experiments[first:] if each.is_outlook == newest.is_outlook)
        tables = overlapping({each.id: each.table for each in alike})
        if len(tables) > 1:
            return tables
        alone = alone or tables
    if not alone:
        raise InputError("No run has an interval with a known actual load. Backtest other days.")
    return alone


def _losses(table: pd.DataFrame, loss: Loss) -> pd.Series:
    return pinball_losses(table) if loss == "pinball" else (table["actual"] - table["mean"]).abs()


def _with_exact_ties(daily: pd.DataFrame) -> pd.DataFrame:
    """A unit's conversion leaves rounding noise, which the test could take for a gap."""
    for first, second in combinations(daily, 2):
        if np.allclose(daily[first], daily[second], rtol=1e-10, atol=0):
            daily[second] = daily[first]
    return daily


def _standings(
    ranked: Sequence[Experiment], tables: Mapping[str, pd.DataFrame], daily: pd.DataFrame
) -> list[Standing]:
    best = daily.iloc[:, 0]
    settings = pd.DataFrame([dict(each.settings) for each in ranked])
    differing = sorted(settings.columns[settings.nunique() > 1])
    standings = []
    for each in ranked:
        table, losses, is_best = tables[each.id], daily[each.id], each is ranked[0]
        own = {key: each.settings[key] for key in differing if key in each.settings}
        weather = sorted(table["weather"].unique())
        gap = float(100 * (losses.sum() / best.sum() - 1)) if best.any() else None
        p_value = None if is_best else diebold_mariano(losses - best)
        verdict: Verdict = "best" if is_best else _verdict(p_value)
        standings.append(Standing(each, own, score(table), weather, gap, p_value, verdict))
    return standings


def _verdict(p_value: float | None) -> Verdict:
    if p_value is None:
        return "too few days"
    return "worse" if p_value < SIGNIFICANCE else "within noise"


def _coverage_warnings(
    experiments: Sequence[Experiment], tables: Mapping[str, pd.DataFrame]
) -> Iterator[str]:
    entrants = [each for each in experiments if each.id in tables]
    is_outlook = entrants[0].is_outlook
    if others := [each for each in experiments if each.is_outlook != is_outlook]:
        yield (
            f"Left out: {_listed(others)}. Outlooks and forecasts of the next days are never "
            "ranked together. Choose one kind with --run."
        )
    if left_out := [e for e in experiments if e.id not in tables and e.is_outlook == is_outlook]:
        yield (
            f"Left out: {_listed(left_out)}. They share no interval with the ranked runs: "
            "their days, series, step or days ahead differ."
        )
    sizes = {each.id: each.table["actual"].count() for each in entrants}
    shared, longest = len(tables[entrants[0].id]), max(sizes.values())
    if shared < longest:
        shortest = min(entrants, key=lambda each: sizes[each.id])
        yield (
            f"The runs share {shared:,} intervals of the longest run's {longest:,}, and only "
            f"those are scored. The shortest run is {shortest.label}."
        )
    if trimmed := [
        each for each in entrants if quantile_levels(tables[each.id]) != quantile_levels(each.table)
    ]:
        yield f"{_listed(trimmed)}: scored only on the quantiles that the other runs have too."


def _data_warnings(entrants: Sequence[Experiment]) -> Iterator[str]:
    known = [each for each in entrants if each.fingerprint]
    if others := [each for each in known if each.fingerprint != known[0].fingerprint]:
        yield (
            f"{_listed(others)}: run on different data from {known[0].label}, so a gap may come "
            "from the data and not from the settings."
        )
    if len({each.code_version for each in known}) > 1:
        yield "The runs were made by different versions of Ridgecast's code."
    actual = entrants[0].table["actual"]
    if revised := [each for each in entrants if not np.allclose(each.table["actual"], actual)]:
        yield (
            f"{_listed(revised)}: the actual load differs from that of {entrants[0].label}, "
            "against which all runs are scored."
        )


def _knowledge_warnings(entrants: Sequence[Experiment]) -> Iterator[str]:
    """Where some runs knew more than others when they forecast."""
    hindsight = [each for each in entrants if each.table["weather"].eq("observed").any()]
    unaided = ["forecast", "unknown"]
    others = [each for each in entrants if each.table["weather"].isin(unaided).any()]
    if hindsight and others:
        yield (
            f"Hindsight weather (observed) flatters {_listed(hindsight)} against "
            f"{_listed(others)}, whose weather is a forecast or unknown."
        )
    origins = entrants[0].table["origin"]
    if shifted := [each for each in entrants if (each.table["origin"] != origins).any()]:
        yield (
            f"{_listed(shifted)}: issued at other times than {entrants[0].label}. "
            "A later issue knows more."
        )
    yield from (f"{each.label}: {each.caveat}" for each in entrants if each.caveat)


def _listed(experiments: Sequence[Experiment]) -> str:
    return ", ".join(experiment.label for experiment in experiments)
