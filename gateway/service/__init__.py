"""A running gateway: it joins a source, the pipeline, the store and the channels."""
