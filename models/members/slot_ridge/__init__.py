"""One heteroscedastic adaptive ridge for each time of day."""
