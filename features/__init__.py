"""A history, what each origin knew of it, and the design matrices made from that."""
