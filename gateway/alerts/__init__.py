"""Decides which alerts are raised, and which ring. It has no clock and does no I/O."""
