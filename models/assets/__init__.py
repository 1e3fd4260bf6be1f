"""The trained models. docs/models.md has their cards."""

from pathlib import Path

ASSETS = Path(__file__).parent
