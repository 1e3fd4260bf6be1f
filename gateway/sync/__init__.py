"""Uploads stored records to a server. docs/server.md describes the protocol."""
