"""Rolling-origin backtests."""

from collections.abc import Callable
from datetime import date
from typing import cast

from ridgecast.config.settings import Settings, settings_within
from ridgecast.errors import RidgecastError
from ridgecast.evaluation.backtesting.one_series import backtest_alone, backtest_part
from ridgecast.evaluation.backtesting.peak_days import with_peak_days
from ridgecast.evaluation.backtesting.portfolio import with_totals
from ridgecast.evaluation.backtesting.result import Backtest as Backtest
from ridgecast.features.history import History, as_history
from ridgecast.features.long_table import Histories, as_histories, is_many
from ridgecast.models.engine.origin_plan import target_days
from ridgecast.models.outlook.peak_chances import among
from ridgecast.models.totals.adding import totals_among


def backtest(
    history: History | Histories,
    settings: Settings,
    start: str | date,
    end: str | date,
    progress: Callable[[int, int], None] | None = None,
) -> Backtest:
    """Forecast the target days from `start` to `end`, each from what was known at its origins.

    `history` is one series, or many as a `Portfolio` takes them, with the settings' `totals`.
    The model is fitted at the first origin and every `model.refit_days` after it. `progress` is
    called with the work done and the work in all.
    """
    if not is_many(history):
        history, settings = as_history(history), settings_within(settings)
        own = settings.for_series(history.name)
        result = backtest_alone(history, own, target_days(start, end), progress)
        result.notes.extend(settings.on_unnamed_history(history.name))
        return with_peak_days(result, own, among({history.name: history}))
    histories, settings = as_histories(cast(Histories, history)), settings_within(settings)
    totals = totals_among(settings, histories)
    targets, outcomes, failures = target_days(start, end), {}, {}
    for done, (name, each) in enumerate(histories.items(), 1):
        try:
            outcomes[name] = backtest_part(each, settings.for_series(name), targets)
        except RidgecastError as error:
            failures[name] = error
        if progress:
            progress(done, len(histories))
    result = with_totals(outcomes, failures, totals, settings, targets, histories.__getitem__)
    result.notes[:0] = [f"{name} failed: {error}" for name, error in result.failures.items()]
    return with_peak_days(result, settings, among(histories), totals)
