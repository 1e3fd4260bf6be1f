"""Receives and shows the records of many gateways. docs/server.md describes it."""
