"""Files made from a database."""
