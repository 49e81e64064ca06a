"""The Parquet store, and the merging of its rows into series."""
