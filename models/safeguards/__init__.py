"""What keeps a wrong number from passing in silence: checks, fallbacks and notes."""
