"""Revising a forecast later in the day, by the errors of the hours since its issue time."""
