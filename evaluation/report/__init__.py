"""Self-contained HTML reports."""

from ridgecast.evaluation.report.backtest import backtest_page
from ridgecast.evaluation.report.comparison import comparison_page
from ridgecast.evaluation.report.forecast import forecast_page
from ridgecast.evaluation.report.plot import backtest_plot

__all__ = ["backtest_page", "backtest_plot", "comparison_page", "forecast_page"]
