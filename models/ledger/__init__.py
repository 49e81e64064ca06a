"""The ledger of what each member forecast and what came, and the functions of it."""
