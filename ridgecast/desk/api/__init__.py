"""The HTTP API: all that the pages show, as JSON, and its tables as CSV too."""
