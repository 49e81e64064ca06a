"""Adjustments: what users know and the model cannot, such as that a site will be shut.

The archive keeps only the model's own forecasts, and the adjustments are a log beside it. An
adjusted forecast is a function of the two, so no model ever learns from an adjustment.

adjustment   one adjustment, and the series and times that it reaches
drafting     the checks of what a user asks for
log          the file that keeps them all
rows         a forecast table as arrays
following    where the model has followed a change by itself
sampling     any load of an interval, from its quantiles
moves        what adjustments do to any load of a series: a mean, a quantile or a path
spread       the quantiles of a total whose parts have moved
days         each day's peak and energy, worked out again from the tables
tables       an adjusted forecast
wording      notes on it, and cautions about a new adjustment
checks       what a person should check in it
forecasts    a run's adjusted forecasts, with its paths and explanations
sending      the files that other systems read, written again after a change
"""

from ridgecast.operations.adjusting.adjustment import Adjustment, Withdrawal, bearing_on, touched
from ridgecast.operations.adjusting.checks import doubts
from ridgecast.operations.adjusting.log import AdjustmentLog
from ridgecast.operations.adjusting.sending import send_on
from ridgecast.operations.adjusting.tables import adjusted, as_they_stood
from ridgecast.operations.adjusting.wording import cautions

__all__ = [
    "Adjustment",
    "AdjustmentLog",
    "Withdrawal",
    "adjusted",
    "as_they_stood",
    "bearing_on",
    "cautions",
    "doubts",
    "send_on",
    "touched",
]
