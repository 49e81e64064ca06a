"""Connecting to a database, and keeping a copy of a query's rows that is read as a file."""
