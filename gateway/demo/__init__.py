"""A whole night, simulated, with nothing to set up."""
