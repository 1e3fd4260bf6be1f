"""Heartbeats from the ECG."""
