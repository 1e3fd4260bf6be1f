"""From what the models measure to alerts."""
