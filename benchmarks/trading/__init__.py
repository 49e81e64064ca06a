"""Totals and later hours: what a retailer buys, and buys again during the day."""
