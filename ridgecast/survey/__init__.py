"""What `init` finds in a user's files, and the config that it writes for them."""
