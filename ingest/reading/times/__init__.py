"""From the text of time columns to instants."""
