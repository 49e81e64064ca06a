"""The checks that find faulty values, each on what was known by then."""
