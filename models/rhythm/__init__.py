"""What the heart is doing now, by the ECG itself and by the beats, and whether the strap can tell."""
