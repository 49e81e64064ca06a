"""The rule by which a new model is accepted.

A week of errors is too noisy to prove a retrained model better, though it nearly always is. So it
is accepted unless there is evidence against it, of which there are two kinds. It may be *worse*
than a rival, on days that both forecast without having seen them. Or its data may be *suspect*:
bad load in the newest days makes all models err alike, so no comparison could expose it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta

import numpy as np
import pandas as pd

from ridgecast.config import Settings
from ridgecast.config.operations import Promotion
from ridgecast.errors import InputError, ModelFileError
from ridgecast.evaluation.scores import pinball_losses
from ridgecast.features.history import History
from ridgecast.models.forecaster import Forecaster
from ridgecast.operations.standby import StoredModel
from ridgecast.operations.versions import Decision
from ridgecast.quantiles import quantile_levels

_KEY = ["origin", "time"]
_RECENT = pd.Timedelta(days=28)
# Four weeks of two different fits give a noisy ratio, which gets this many tolerances.
_RECENT_ROOM = 5
_FEWEST_DAYS = 7  # each weekday once
# Operators revise load by a percent or so; more than this, for this long, is a rewrite.
_REVISION = 0.05
_REWRITTEN_DAYS = 3


@dataclass(frozen=True)
class Contest:
    """What a new model is up against. With `new_settings`, the rival has other ones."""

    rival: StoredModel | None = None
    new_settings: bool = False
    champion_is_newer: bool = False
    force: bool = False


@dataclass(frozen=True)
class Ruling:
    decision: Decision
    reason: str
    figures: dict[str, float]
    notes: list[str]


def judge(challenger: Forecaster, history: History, rule: Promotion, contest: Contest) -> Ruling:
    """Decide the fate of a model just fitted on `history`."""
    own, origin = challenger.validation, challenger.trained_until
    naive = Forecaster(naive_settings(challenger.settings)).fit(history, origin)
    figures = {"naive_ratio": _loss_ratio(own, naive.validation)}
    champion, notes, objections = None, [], []
    try:
        champion = Forecaster.load(contest.rival.path) if contest.rival else None
    except ModelFileError as error:
        notes.append(f"The champion was left out of the comparison. {error}")
    if champion:
        figures["champion_ratio"] = _champion_ratio(challenger, champion, history)
        figures["recent_champion_ratio"] = _recent_ratio(own, champion, history)
        since = max(champion.trained_until, origin - rule.quarantine)
        figures["shock_ratio"] = _shock_ratio(own, since)
        figures["rewritten_days"] = _rewritten_days(champion.history.load, history.load)
        objections = list(_objections(figures, rule, origin - champion.trained_until))
    # Where the champion is no better, holding on to it gains nothing over the baseline either.
    unfit = figures["naive_ratio"] > 1 + rule.tolerance and bool(objections or not champion)
    if unfit:
        objections.insert(0, f"its loss is {figures['naive_ratio']:.2f} times the naive baseline's")

    against, decision = "; ".join(objections), Decision.PROMOTED
    if against and not contest.force:
        decision, reason = Decision.REJECTED, against
        if contest.new_settings and not unfit:
            decision, reason = Decision.APPROVED, f"serves only its own settings, as {against}"
    elif contest.champion_is_newer:
        decision, reason = Decision.APPROVED, "serves only past origins, as the champion is newer"
    elif against:
        reason = f"forced, although {against}"
    elif champion and contest.rival:
        reason = f"no worse than version {contest.rival.version}"
    else:
        reason = "there was no usable model before it"
    return Ruling(decision, reason, figures, notes)


def naive_settings(settings: Settings) -> Settings:
    """The same settings, for the naive baseline."""
    naive = settings.model.model_copy(update={"name": "naive"})
    return settings.model_copy(update={"model": naive})


def _objections(figures: dict[str, float], rule: Promotion, age: timedelta) -> Iterator[str]:
    """A figure that could not be worked out is NaN, and raises no objection."""
    overall, recent = figures["champion_ratio"], figures["recent_champion_ratio"]
    if overall > 1 + rule.tolerance:
        yield f"its loss is {overall:.2f} times the champion's"
    elif recent > 1 + _RECENT_ROOM * rule.tolerance:
        yield f"its loss of the last four weeks is {recent:.2f} times the champion's"
    if (shock := figures["shock_ratio"]) > rule.shock_ratio:
        yield f"a week of its new load is suspect, with errors {shock:.1f} times the usual"
    rewritten, mended = figures["rewritten_days"], overall < 1 - rule.tolerance
    if rewritten >= _REWRITTEN_DAYS and age < rule.quarantine and not mended:
        yield f"{rewritten:.0f} days' worth of load differ from what the champion was trained on"


def _champion_ratio(challenger: Forecaster, champion: Forecaster, history: History) -> float:
    """Over the champion's validation, with the challenger wound back to the champion's origin.

    On which days a model happens to be refitted moves its loss by more than the tolerance. Wound
    back, the two keep one timetable, and differ only by their data, settings and code.
    """
    try:
        wound_back = Forecaster(challenger.settings).fit(history, champion.trained_until)
    except InputError:
        return np.nan
    return _loss_ratio(wound_back.validation, champion.validation)


def _recent_ratio(own: pd.DataFrame, champion: Forecaster, history: History) -> float:
    """Over the last four weeks, if the champion is older: then the challenger knew more by them."""
    if own.empty or (first := own["origin"].max() - _RECENT) < champion.trained_until:
        return np.nan
    start = first + timedelta(days=max(champion.settings.forecast.days) + 1)
    try:
        return _loss_ratio(own, champion.replay(history, start.date(), own["time"].max().date()))
    except InputError:
        return np.nan


def _loss_ratio(own: pd.DataFrame, other: pd.DataFrame) -> float:
    """The ratio of two pinball losses, on the intervals and quantiles that both tables have."""
    levels = [column for column in quantile_levels(own) if column in other]
    if not levels:
        return np.nan
    scored = [table.dropna(subset="actual").set_index(_KEY) for table in (own, other)]
    shared = scored[0].index.intersection(scored[1].index)
    if len(set(shared.get_level_values("origin"))) < _FEWEST_DAYS:
        return np.nan
    # Each loss is relative to its own table's load, so rescaled load does not pass for a gain.
    ours, theirs = (
        pinball_losses(rows).mean() / (rows["actual"].abs().mean() or 1)
        for rows in (table.loc[shared, ["actual", *levels]] for table in scored)
    )
    return float(ours / theirs) if theirs else (np.inf if ours else 1.0)


def _shock_ratio(own: pd.DataFrame, since: pd.Timestamp) -> float:
    """The worst week's mean error after `since`, over the median of the eight weeks before it."""
    if own.empty:
        return np.nan
    errors = (own["actual"] - own["mean"]).abs().set_axis(own["time"]).resample("D").mean()
    usual = errors.rolling(56, min_periods=_FEWEST_DAYS).median().shift(7)
    is_new = errors.index >= since.normalize()
    # The days that the champion has seen, or that have no load, count as usual ones.
    ratios = (errors / usual).where(is_new).fillna(1.0)
    return float(ratios.rolling(7, min_periods=1).sum().max() / 7)


def _rewritten_days(known: pd.Series, now: pd.Series) -> float:
    """How much of the load that the champion was trained on has since changed, in days."""
    known = known.dropna()
    step = known.index.to_series().diff().median()
    now = now.resample(step, origin=known.index[0]).mean().reindex(known.index)
    changed = (now - known).abs() > _REVISION * known.abs().mean()
    return float(changed.sum() * step / pd.Timedelta(days=1))
