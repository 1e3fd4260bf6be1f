"""The stored form of the ECG. docs/storage.md describes it byte by byte."""
