"""A simulated wearer and strap. Scenes shape the signal only; they raise no alert."""
