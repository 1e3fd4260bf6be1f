"""Signal processing as streaming objects: push samples in, get results out, in bounded memory."""

__all__: list[str] = []
