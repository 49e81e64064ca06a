"""From all that the sources said of one series to its values in standard units.

`series.interpret` is the way in. It sees the rows of all files together, so its result does not
depend on how they were cut into files or on the order in which those came. For each channel,
`registers` tells readings of a running total from interval values, and `rises` or `intervals`
turns them into mean power. `channels` then decides which channels `sums` adds up.
"""
