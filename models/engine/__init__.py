"""The one loop that fits members and fills ledgers, and the forecasts that it issues."""
