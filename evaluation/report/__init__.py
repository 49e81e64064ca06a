"""Self-contained HTML reports."""

from ridgecast.evaluation.report.backtest import backtest_page
from ridgecast.evaluation.report.charts.plot import backtest_plot
from ridgecast.evaluation.report.comparison import comparison_page
from ridgecast.evaluation.report.forecast import forecast_page

__all__ = ["backtest_page", "backtest_plot", "comparison_page", "forecast_page"]
