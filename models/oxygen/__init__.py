"""A pulse oximeter's trace: what of it can be believed, and its falls."""
