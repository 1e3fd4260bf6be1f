"""The SQLite database. docs/storage.md describes its format."""
