"""Sums of series."""
