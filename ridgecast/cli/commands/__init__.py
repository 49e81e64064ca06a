"""A module for each panel of `ridgecast --help`."""
