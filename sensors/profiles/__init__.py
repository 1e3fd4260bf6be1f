"""One module for each strap with raw streams. Each has a `PROFILE`."""
