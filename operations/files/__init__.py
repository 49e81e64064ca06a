"""The files and tables that users hand in and take away."""
