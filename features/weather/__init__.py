"""What each origin knew of a weather variable: readings, forecasts or only the past."""
