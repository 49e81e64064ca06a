"""How many days show what is recent, what is usual and what is a habit."""

# These days show how things are now: the load's level, or the time of sunrise.
RECENT_DAYS = 14
# A mean of these days shows what is usual. They are enough for the noise of single days to cancel,
# and few enough to be of one season.
USUAL_DAYS = 28
# The habits of a weather service change more slowly than that, and take this many days to learn.
HABIT_DAYS = 112
# With fewer days than this, nothing counts as usual.
LEAST_DAYS = 7
# What holds for this share of the days or values is the rule, and the rest are exceptions.
NEARLY_ALL = 0.95
