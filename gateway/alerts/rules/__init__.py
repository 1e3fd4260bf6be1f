"""Each kind of alert: its condition, its words and its settings."""
