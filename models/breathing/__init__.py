"""Breathing, from the ECG, the rhythm and the accelerometer."""
