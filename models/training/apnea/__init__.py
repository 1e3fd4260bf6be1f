"""Trains the apnea networks, and the estimate for a whole night."""
