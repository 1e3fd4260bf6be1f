"""From measured intervals to a corrected series."""
