"""The features, in a module for each variable."""
