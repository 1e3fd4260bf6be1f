"""Signal processing as streaming objects: push samples in, get results out, in bounded memory."""

import os

# Unless this is set before it loads, onnxruntime reports its use to its maker over the network.
os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")

__all__: list[str] = []
