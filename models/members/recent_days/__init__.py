"""A member that needs only a day of load: a Gaussian process over the last weeks' hours.

`prior` says what any load is expected to look like, `posterior` conditions that on the load that
an origin knew, and `member` chooses the days and the weather that they are given.
"""
