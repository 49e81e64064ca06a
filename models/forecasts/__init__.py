"""A day's predictive distribution, with its bounds, labels, notes, paths and tables."""
