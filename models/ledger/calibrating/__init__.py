"""Calibrating a predictive distribution on the ledger's past errors."""
