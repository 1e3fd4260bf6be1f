"""Trains the network that marks the waves of an ECG."""
