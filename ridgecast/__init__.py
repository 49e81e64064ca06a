"""Electricity load forecasts with calibrated uncertainty."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ridgecast.config import Settings as Settings
    from ridgecast.errors import InputError as InputError
    from ridgecast.errors import RidgecastError as RidgecastError
    from ridgecast.evaluation.backtesting import Backtest as Backtest
    from ridgecast.evaluation.backtesting import backtest as backtest
    from ridgecast.evaluation.outlook_backtest import OutlookBacktest as OutlookBacktest
    from ridgecast.evaluation.outlook_backtest import backtest_outlook as backtest_outlook
    from ridgecast.evaluation.scores import score as score
    from ridgecast.features.history import History as History
    from ridgecast.ingest.reading import read as read
    from ridgecast.models.adaptive_ridge.cv import AdaptiveRidgeCV as AdaptiveRidgeCV
    from ridgecast.models.adaptive_ridge.estimator import AdaptiveRidge as AdaptiveRidge
    from ridgecast.models.forecaster import Forecaster as Forecaster
    from ridgecast.models.forecasts.forecast import Forecast as Forecast
    from ridgecast.models.outlook.normalising import normalise as normalise
    from ridgecast.models.outlook.result import Outlook as Outlook
    from ridgecast.models.outlook.result import outlook as outlook
    from ridgecast.models.portfolio import Portfolio as Portfolio
    from ridgecast.models.totals.portfolio_forecast import PortfolioForecast as PortfolioForecast
    from ridgecast.operations.archive.query import read_archive as read_archive

__version__ = "0.5.0"

# Imported on first use, so that `ridgecast --help` does not wait for pandas and scikit-learn.
_MODULE_OF = {
    "AdaptiveRidge": "models.adaptive_ridge.estimator",
    "AdaptiveRidgeCV": "models.adaptive_ridge.cv",
    "Backtest": "evaluation.backtesting",
    "Forecast": "models.forecasts.forecast",
    "Forecaster": "models.forecaster",
    "History": "features.history",
    "InputError": "errors",
    "Outlook": "models.outlook.result",
    "OutlookBacktest": "evaluation.outlook_backtest",
    "Portfolio": "models.portfolio",
    "PortfolioForecast": "models.totals.portfolio_forecast",
    "RidgecastError": "errors",
    "Settings": "config",
    "backtest": "evaluation.backtesting",
    "backtest_outlook": "evaluation.outlook_backtest",
    "normalise": "models.outlook.normalising",
    "outlook": "models.outlook.result",
    "read": "ingest.reading",
    "read_archive": "operations.archive.query",
    "score": "evaluation.scores",
}
__all__ = list(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'ridgecast' has no attribute {name!r}")
    return getattr(import_module(f"ridgecast.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return __all__
