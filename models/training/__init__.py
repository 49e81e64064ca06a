"""A trained model: how it is made, reused, validated, saved and forecast from."""
