"""The default model: ridges of long and short memory and a profile, weighed by their errors."""
