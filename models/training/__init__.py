"""A training: its fits, what it leaves, its validation and its file."""
