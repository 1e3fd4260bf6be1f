"""Alerts straight to a phone, through a push service."""
