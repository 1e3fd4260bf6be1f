"""The error that a user can act on."""


class GatewayError(Exception):
    """One line that names the cause and the remedy."""
