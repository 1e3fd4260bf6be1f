"""The one causal path from readings to events."""
