"""The models that a config can name, behind one protocol."""
