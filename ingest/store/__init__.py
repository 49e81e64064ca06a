"""The store. `store.Store` is the way in: `updating` adds to it, and `view` reads from it."""
