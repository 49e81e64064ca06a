"""What all the models assume of a load's errors: which hours are alike, and how heavy the tails."""

# Slots within about this many hours have errors of much the same size, and may share them.
NEIGHBOUR_HOURS = 1.0
# Whatever is unusual about a day lasts about this many hours. Estimates that rest on few days are
# pooled as widely.
SPELL_HOURS = 3.0
# Errors have heavier tails than a normal: those of a Student-t with this many degrees of freedom.
DEGREES_OF_FREEDOM = 5.0
# An error of more standard deviations than this is not noise. It counts as only this large.
LARGEST_ERROR = 5.0
# The half-life of an error's weight in the size of recent errors. Hard spells last about a week.
HALF_LIFE_DAYS = 6.0
