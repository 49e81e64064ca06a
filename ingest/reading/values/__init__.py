"""From the text of value columns to MW or °C."""
