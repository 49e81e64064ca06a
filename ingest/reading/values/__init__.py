"""From the text of value columns to numbers in standard units."""
