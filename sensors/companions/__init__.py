"""The sensors that may be worn beside the strap. Each module defines `COMPANIONS`, the preferred first."""
