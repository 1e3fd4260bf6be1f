"""The models joined into one stream, which a gateway and the functions on arrays both run."""
