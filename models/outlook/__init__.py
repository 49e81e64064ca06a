"""The load months ahead: a model without lags, run through the weather of earlier years."""
