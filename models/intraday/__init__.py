"""Forecasts from later in the day than a model's own issue time."""
