"""Sleep apnea, from the heart's response to it: minute by minute, and for a whole night."""
