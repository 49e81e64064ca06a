"""The default model: ridges of long and short memory and a recent profile, weighed by their errors."""
