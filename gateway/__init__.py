"""The asyncio service: pipeline, alert rules, store, delivery and command line."""

__all__: list[str] = []
