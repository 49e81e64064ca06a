"""The grid of local days, its calendar, and values brought onto it."""
