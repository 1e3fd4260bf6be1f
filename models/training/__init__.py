"""Retrains the shipped models from public recordings. Needs the `train` extra."""
