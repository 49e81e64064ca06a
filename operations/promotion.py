"""The rule by which a new model is accepted.

A week of errors is too noisy to prove a retrained model better, though it nearly always is. So it
is accepted unless there is evidence against it, of which there are two kinds. It may be *worse*
than a rival, on days that both forecast without having seen them. Or its data may be *suspect*:
bad load in the newest days makes all models err alike, so no comparison could expose it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ridgecast.config import Settings
from ridgecast.config.operations import Promotion
from ridgecast.errors import HistoryError, ModelFileError
from ridgecast.evaluation.tuning import Changes, as_overrides, changed
from ridgecast.features.history import History
from ridgecast.models.forecaster import Forecaster
from ridgecast.models.training.rewrites import LOAD
from ridgecast.models.training.training_data import find_rewrite
from ridgecast.operations import evidence
from ridgecast.operations.standby import StoredModel
from ridgecast.operations.versions import Decision

# Four weeks of two different fits, or two stations, give a noisy ratio. It gets so many tolerances.
_NOISY_ROOM = 5
_CHECKS = {
    "naive_ratio": "the comparison with the naive baseline",
    "champion_ratio": "the comparison with the champion",
    "defaults_ratio": "the comparison with the former defaults",
    "recent_champion_ratio": "the comparison with the champion over the last four weeks",
    "shock_ratio": "the check for suspect new load",
}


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


class _Inquiry:
    """The checks of one challenger. A figure is NaN if its check does not apply, or is `unmade`."""

    def __init__(self, challenger: Forecaster, history: History, rule: Promotion) -> None:
        self._challenger, self._history, self._rule = challenger, history, rule
        self._own = challenger.validation
        self.figures = dict.fromkeys([*_CHECKS, "rewritten_days"], np.nan)
        self.objections: list[str] = []
        self.unmade: list[str] = []
        self.notes: list[str] = []
        self.grounds = "there was no usable model before it"
        self._has_rival = False

    def against_champion(
        self, champion: Forecaster, version: int | None, new_settings: bool
    ) -> None:
        challenger, history, rule = self._challenger, self._history, self._rule
        rewrite = find_rewrite(history, champion.history, champion.trained_until)
        is_of_load = rewrite is not None and rewrite.kind == LOAD
        if history.load.first_valid_index() < champion.trained_until:
            self.figures["rewritten_days"] = rewrite.days if rewrite and is_of_load else 0
        # A gain from new defaults would hide bad data. A loss would reject every retraining, as
        # each is compared on the same days.
        former = {} if new_settings else _former_defaults(challenger.settings, champion.settings)
        alike = changed(challenger.settings, former)
        ratio = self._check("champion_ratio", evidence.champion_ratio, alike, champion, history)
        is_young = challenger.trained_until - champion.trained_until < rule.quarantine
        if rewrite and rewrite.is_whole:
            # The champion cannot serve this data. But the same load should be as easy as before.
            self.grounds = f"version {version} belongs to other data: {rewrite}"
            if is_young and not is_of_load and ratio > 1 + _NOISY_ROOM * rule.tolerance:
                self.objections.append(f"its loss is {ratio:.2f} times the champion's: {rewrite}")
            return
        self._has_rival = not np.isnan(ratio)
        self.grounds = f"{'no worse than' if self._has_rival else 'it follows'} version {version}"
        if former and self._has_rival:
            self._of_new_defaults(champion, version, former)
        self._for_worse_losses(champion, ratio)
        self._for_suspect_load(champion)
        is_repair = ratio < 1 - rule.tolerance
        if is_of_load and is_young and not is_repair:
            self.objections.append(f"{rewrite}, and that does not cut the loss")

    def against_naive(self) -> bool:
        """Whether it is unfit. If the champion is no better, holding on to it gains nothing."""
        if self._has_rival and not self.objections:
            return False
        settings, origin = self._challenger.settings, self._challenger.trained_until
        naive = Forecaster(naive_settings(settings)).fit(self._history, origin)
        own = evidence.with_enough_history(self._own, self._challenger)
        ratio = self._check("naive_ratio", evidence.loss_ratio, own, naive.validation)
        if is_unfit := ratio > 1 + self._rule.tolerance:
            self.objections.insert(0, f"its loss is {ratio:.2f} times the naive baseline's")
        return is_unfit

    def _of_new_defaults(self, champion: Forecaster, version: int | None, former: Changes) -> None:
        figure = partial(evidence.champion_ratio, self._challenger.settings, champion)
        ratio = self._check("defaults_ratio", figure, self._history)
        self.grounds = (
            f"it follows version {version}, with new defaults and {ratio:.2f} times its loss"
        )
        if ratio > (1 + self._rule.tolerance) * self.figures["champion_ratio"]:
            self.notes.append(
                f"This release's default model did worse than that of version {version} on the "
                f"same days. To keep the former one, set {' and '.join(as_overrides(former))}."
            )

    def _for_worse_losses(self, champion: Forecaster, overall: float) -> None:
        origin, tolerance, recent = self._challenger.trained_until, self._rule.tolerance, np.nan
        if origin - champion.trained_until >= evidence.RECENT:
            figure = partial(evidence.recent_ratio, self._own, champion, self._history)
            recent = self._check("recent_champion_ratio", figure, origin)
        if overall > 1 + tolerance:
            self.objections.append(f"its loss is {overall:.2f} times the champion's")
        elif recent > 1 + _NOISY_ROOM * tolerance:
            self.objections.append(
                f"its loss of the last four weeks is {recent:.2f} times the champion's"
            )

    def _for_suspect_load(self, champion: Forecaster) -> None:
        since = max(champion.trained_until, self._challenger.trained_until - self._rule.quarantine)
        settings = self._challenger.settings
        shock = self._check("shock_ratio", evidence.shock_ratio, self._own, since, settings)
        if shock > self._rule.shock_ratio:
            self.objections.append(
                f"a week of its new load is suspect, with errors {shock:.1f} times the usual"
            )

    def _check(self, name: str, figure: Callable[..., float], *arguments: object) -> float:
        try:
            self.figures[name] = figure(*arguments)
        except HistoryError as error:
            self.unmade.append(f"{_CHECKS[name]} could not be made, as {error}")
        return self.figures[name]


def judge(
    challenger: Forecaster,
    history: History,
    rule: Promotion,
    contest: Contest,
    champion: Forecaster | None = None,
) -> Ruling:
    """Decide the fate of a model just fitted on `history`. `champion` is the rival, if loaded."""
    inquiry = _Inquiry(challenger, history, rule)
    if contest.rival:
        try:
            champion = champion or Forecaster.load(contest.rival.path)
            inquiry.against_champion(champion, contest.rival.version, contest.new_settings)
        except ModelFileError as error:
            inquiry.notes.append(f"The champion was left out of the comparison. {error}")
    is_unfit = inquiry.against_naive()

    against = "; ".join(inquiry.objections)
    if against and not contest.force:
        decision, reason = Decision.REJECTED, against
        if contest.new_settings and not is_unfit:
            decision, reason = Decision.APPROVED, f"serves only its own settings, as {against}"
    elif contest.champion_is_newer:
        decision, reason = Decision.APPROVED, "serves only past origins, as the champion is newer"
    else:
        decision = Decision.PROMOTED
        reason = f"forced, although {against}" if against else inquiry.grounds
    return Ruling(decision, "; ".join([reason, *inquiry.unmade]), inquiry.figures, inquiry.notes)


def _former_defaults(own: Settings, champion: Settings) -> Changes:
    """Where the champion's model differs although the config is the same."""
    idle = {"refit_days"} if own.model.is_blend else {"refit_days", "blend"}
    theirs = champion.model.model_dump(exclude=idle)
    return {key: value for key, value in theirs.items() if value != getattr(own.model, key)}


def naive_settings(settings: Settings) -> Settings:
    """The same settings, for the naive baseline."""
    naive = settings.model.model_copy(update={"name": "naive"})
    return settings.model_copy(update={"model": naive})
