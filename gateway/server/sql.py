"""All that the server asks of a database."""

from collections.abc import Callable
from typing import Any

Sql = Callable[..., list[Any]]  # takes a statement and its values, and gives its rows
