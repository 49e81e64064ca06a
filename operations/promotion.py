"""The rule by which a new model is accepted.

A week of errors is too noisy to prove a retrained model better, though it nearly always is. So it
is accepted unless there is evidence against it, of which there are two kinds. It may be *worse*
than a rival, on days that both forecast without having seen them. Or its data may be *suspect*:
bad load in the newest days makes all models err alike, so no comparison could expose it.

A series with under eight weeks of load has too few errors for either kind, so its newest model is
taken as its best.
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

# A ratio of losses is noisy if it rests on four weeks of two different fits, or on two different
# weather stations. Such a ratio may exceed 1 by this many times the tolerance.
_NOISY_TOLERANCES = 5
# Each check's metric, and what the reason for a decision calls the check.
_CHECK_NAMES = {
    "naive_ratio": "the comparison with the naive baseline",
    "champion_ratio": "the comparison with the champion",
    "defaults_ratio": "the comparison with the former defaults",
    "recent_champion_ratio": "the comparison with the champion over the last four weeks",
    "shock_ratio": "the check for suspect new load",
}


@dataclass(frozen=True)
class Contest:
    """What a new model is compared with, and under which circumstances.

    Attributes
    ----------
    rival
        The model in service at the origin, or else a champion that has other settings.
    new_settings
        Whether the rival was trained with other settings than the new model.
    champion_is_newer
        Whether the champion was trained after the origin, so that it keeps its alias.
    force
        Whether the user has asked to accept the new model whatever the checks say.
    """

    rival: StoredModel | None = None
    new_settings: bool = False
    champion_is_newer: bool = False
    force: bool = False


@dataclass(frozen=True)
class Ruling:
    """The decision on a new model. `figures` are the checks' metrics, and `notes` are warnings."""

    decision: Decision
    reason: str
    figures: dict[str, float]
    notes: list[str]


class _Checks:
    """The checks of one new model, the challenger, and what they have found.

    `objections` are the reasons to reject it. `not_made` says which checks could not be made, and
    why. A figure is NaN if its check was not made, or does not apply.
    """

    def __init__(self, challenger: Forecaster, history: History, rule: Promotion) -> None:
        self._challenger, self._history, self._rule = challenger, history, rule
        self._validation = challenger.validation
        self.figures = dict.fromkeys([*_CHECK_NAMES, "rewritten_days"], np.nan)
        self.objections: list[str] = []
        self.not_made: list[str] = []
        self.notes: list[str] = []
        self.reason_to_accept = "there was no usable model before it"
        self._was_compared, self._is_growing = False, evidence.is_young(challenger)

    def against_champion(self, champion: Forecaster, version: int, new_settings: bool) -> None:
        challenger, history, rule = self._challenger, self._history, self._rule
        rewrite = find_rewrite(history, champion.history, champion.trained_until)
        if evidence.is_young(champion):
            self._is_growing = True
            self.reason_to_accept = (
                f"it follows version {version}, which had under eight weeks of load"
            )
            return
        if self._is_growing:
            self.reason_to_accept = f"version {version} has other data or settings"
            if not (new_settings or (rewrite and rewrite.is_whole)):
                self.objections.append(
                    "it has under eight weeks of load, and the champion has more"
                )
            return
        is_of_load = rewrite is not None and rewrite.kind == LOAD
        if history.load.first_valid_index() < champion.trained_until:
            self.figures["rewritten_days"] = rewrite.days if rewrite and is_of_load else 0
        # If a release has changed the defaults, the comparison uses the former ones. A gain from
        # the new ones would hide bad data, and a loss would reject every retraining, as each is
        # compared on the same days.
        former = {} if new_settings else _former_defaults(challenger.settings, champion.settings)
        alike = changed(challenger.settings, former)
        ratio = self._check("champion_ratio", evidence.champion_ratio, alike, champion, history)
        is_champion_recent = challenger.trained_until - champion.trained_until < rule.quarantine
        if rewrite and rewrite.is_whole:
            # The champion cannot serve this data. But if only the weather or the inputs have
            # changed, the load should be as easy to forecast as before.
            self.reason_to_accept = f"version {version} belongs to other data: {rewrite}"
            if (
                is_champion_recent
                and not is_of_load
                and ratio > 1 + _NOISY_TOLERANCES * rule.tolerance
            ):
                self.objections.append(f"its loss is {ratio:.2f} times the champion's: {rewrite}")
            return
        self._was_compared = not np.isnan(ratio)
        relation = "no worse than" if self._was_compared else "it follows"
        self.reason_to_accept = f"{relation} version {version}"
        if former and self._was_compared:
            self._compare_defaults(champion, version, former)
        self._check_losses(champion, ratio)
        self._check_new_load(champion)
        is_repair = ratio < 1 - rule.tolerance
        if is_of_load and is_champion_recent and not is_repair:
            self.objections.append(f"{rewrite}, and that does not cut the loss")

    def against_naive(self) -> bool:
        """Whether the challenger is clearly worse than the naive baseline.

        This is not asked of one that has passed the comparison with a champion, since keeping a
        champion that is no better would gain nothing.
        """
        if self._is_growing or (self._was_compared and not self.objections):
            return False
        settings, origin = self._challenger.settings, self._challenger.trained_until
        naive = Forecaster(naive_settings(settings)).fit(self._history, origin)
        own = evidence.with_enough_history(self._validation, self._challenger)
        ratio = self._check("naive_ratio", evidence.loss_ratio, own, naive.validation)
        if loses_to_naive := ratio > 1 + self._rule.tolerance:
            self.objections.insert(0, f"its loss is {ratio:.2f} times the naive baseline's")
        return loses_to_naive

    def _compare_defaults(self, champion: Forecaster, version: int, former: Changes) -> None:
        figure = partial(evidence.champion_ratio, self._challenger.settings, champion)
        ratio = self._check("defaults_ratio", figure, self._history)
        self.reason_to_accept = (
            f"it follows version {version}, with new defaults and {ratio:.2f} times its loss"
        )
        if ratio > (1 + self._rule.tolerance) * self.figures["champion_ratio"]:
            self.notes.append(
                f"This release's default model did worse than that of version {version} on the "
                f"same days. To keep the former one, set {' and '.join(as_overrides(former))}."
            )

    def _check_losses(self, champion: Forecaster, overall: float) -> None:
        origin, tolerance, recent = self._challenger.trained_until, self._rule.tolerance, np.nan
        if origin - champion.trained_until >= evidence.RECENT:
            figure = partial(evidence.recent_ratio, self._validation, champion, self._history)
            recent = self._check("recent_champion_ratio", figure, origin)
        if overall > 1 + tolerance:
            self.objections.append(f"its loss is {overall:.2f} times the champion's")
        elif recent > 1 + _NOISY_TOLERANCES * tolerance:
            self.objections.append(
                f"its loss of the last four weeks is {recent:.2f} times the champion's"
            )

    def _check_new_load(self, champion: Forecaster) -> None:
        since = max(champion.trained_until, self._challenger.trained_until - self._rule.quarantine)
        settings = self._challenger.settings
        shock = self._check("shock_ratio", evidence.shock_ratio, self._validation, since, settings)
        if shock > self._rule.shock_ratio:
            self.objections.append(
                f"a week of its new load is suspect, with errors {shock:.1f} times the usual"
            )

    def _check(self, name: str, figure: Callable[..., float], *arguments: object) -> float:
        try:
            self.figures[name] = figure(*arguments)
        except HistoryError as error:
            self.not_made.append(f"{_CHECK_NAMES[name]} could not be made, as {error}")
        return self.figures[name]


def judge(
    challenger: Forecaster,
    history: History,
    rule: Promotion,
    contest: Contest,
    champion: Forecaster | None = None,
) -> Ruling:
    """Decide the fate of a model just fitted on `history`. `champion` is the rival, if loaded."""
    checks = _Checks(challenger, history, rule)
    if contest.rival:
        try:
            champion = champion or Forecaster.load(contest.rival.path)
            checks.against_champion(champion, contest.rival.version, contest.new_settings)
        except ModelFileError as error:
            checks.notes.append(f"The champion was left out of the comparison. {error}")
    loses_to_naive = checks.against_naive()

    # An approved model is accepted, but does not become the champion.
    against = "; ".join(checks.objections)
    if against and not contest.force:
        decision, reason = Decision.REJECTED, against
        if contest.new_settings and not loses_to_naive:
            decision, reason = Decision.APPROVED, f"serves only its own settings, as {against}"
    elif contest.champion_is_newer:
        decision, reason = Decision.APPROVED, "serves only past origins, as the champion is newer"
    else:
        decision = Decision.PROMOTED
        reason = f"forced, although {against}" if against else checks.reason_to_accept
    return Ruling(decision, "; ".join([reason, *checks.not_made]), checks.figures, checks.notes)


def _former_defaults(own: Settings, champion: Settings) -> Changes:
    """The champion's values of the model settings whose defaults a release has since changed."""
    irrelevant = {"refit_days"} if own.model.is_blend else {"refit_days", "blend"}
    theirs = champion.model.model_dump(exclude=irrelevant)
    return {key: value for key, value in theirs.items() if value != getattr(own.model, key)}


def naive_settings(settings: Settings) -> Settings:
    """These settings with the naive baseline as their model."""
    naive = settings.model.model_copy(update={"name": "naive"})
    return settings.model_copy(update={"model": naive})
