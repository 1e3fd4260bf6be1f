"""The settings and their file. docs/settings.md describes them."""
