"""Finds the like parts in a folder, so that a new one is one new file."""

import pkgutil
from importlib import import_module
from types import ModuleType
from typing import Any


def gathered(package: ModuleType, name: str) -> list[Any]:
    """What each of the package's modules defines under that name, in the order of their own names."""
    modules = sorted(each.name for each in pkgutil.iter_modules(package.__path__))
    return [getattr(import_module(f"{package.__name__}.{each}"), name) for each in modules]
