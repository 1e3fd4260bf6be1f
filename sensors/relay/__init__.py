"""A phone as the radio."""
