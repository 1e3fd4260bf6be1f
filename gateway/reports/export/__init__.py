"""What is stored, as files for other programs."""
