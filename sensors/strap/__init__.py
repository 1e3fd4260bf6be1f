"""From what a strap sends, over a radio or in simulation, to timed readings."""
