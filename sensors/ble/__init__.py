"""The Bluetooth link to a strap, through bleak."""
