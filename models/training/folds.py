"""Cross-validation: each person is in one fold, and is scored by models that never saw that fold."""

from collections.abc import Sequence
from pathlib import Path
from typing import TypeVar

from models.assets import ASSETS

FOLDS = 3

Person = TypeVar("Person")


def fold_of(person: int) -> int:
    """By the person's place in their database."""
    return person % FOLDS


def without_fold(people: Sequence[Person], left_out: int | None) -> list[Person]:
    return [person for place, person in enumerate(people) if fold_of(place) != left_out]


def fold_assets(left_out: int, assets: Path = ASSETS) -> Path:
    """Where the models are that never saw this fold."""
    return assets / "validation" / f"without_{left_out}"
