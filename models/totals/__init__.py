"""Totals: forecasts of sums of series, each of which is called a *part* of its total."""
