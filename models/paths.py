"""Where the trained models are, for those who need no network run."""

from pathlib import Path

ASSETS = Path(__file__).with_name("assets")
