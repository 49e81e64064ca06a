"""The tables in a sheet, and which of their columns hold what."""
