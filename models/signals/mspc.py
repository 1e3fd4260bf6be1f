"""Multivariate statistical process control, shared by RR correction and the seizure precursor."""

import json
import math
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from functools import cached_property
from operator import mul, sub, truediv
from pathlib import Path
from typing import Self

import numpy as np

from models.signals.arrays import Floats

CLEAN_ROWS_PASSED = 0.99


@dataclass(frozen=True)
class Mspc:
    """Principal components of clean rows, with limits on Hotelling's T² and on Q.

    T² is the distance inside the kept subspace and Q the squared distance from it, as in
    JP 7690182 B2 and Fujiwara et al. (2016).
    """

    mean: Floats
    scale: Floats
    components: Floats  # one kept component a row
    variances: Floats
    t2_limit: float
    q_limit: float

    @classmethod
    def fit(
        cls, rows: Floats, keep: int | float, scale: Floats | None = None, passed: float = CLEAN_ROWS_PASSED
    ) -> Self:
        """Keep that many components or, given a fraction, enough to explain more than it."""
        mean, scale = rows.mean(axis=0), rows.std(axis=0) if scale is None else scale
        standard = (rows - mean) / scale
        ascending, vectors = np.linalg.eigh(np.cov(standard, rowvar=False))
        variances, components = ascending[::-1].clip(min=1e-9), vectors.T[::-1]
        explained = np.cumsum(variances) / variances.sum()
        count = keep if isinstance(keep, int) else int(np.sum(explained <= keep)) + 1
        squared_scores = (standard @ components.T) ** 2
        t2 = (squared_scores[:, :count] / variances[:count]).sum(axis=1)
        q = squared_scores[:, count:].sum(axis=1)
        t2_limit, q_limit = (float(np.quantile(values, passed)) for values in (t2, q))
        return cls(mean, scale, components[:count], variances[:count], t2_limit + 1e-12, q_limit)

    def statistics(self, row: Floats) -> tuple[float, float]:
        """T² and Q of one row."""
        standard = (row - self.mean) / self.scale
        scores = self.components.dot(standard)
        return float(scores.dot(scores / self.variances)), float(standard.dot(standard) - scores.dot(scores))

    def is_in_control(self, row: Iterable[float]) -> bool:
        """It is asked at every beat, and for so few numbers plain Python is quicker than numpy."""
        mean, scale, components = self._as_lists
        standard = [*map(truediv, map(sub, row, mean), scale)]
        t2, q = 0.0, math.hypot(*standard) ** 2
        if q <= self._surely_in_control:
            return True
        for component, variance in components:
            square = sum(map(mul, component, standard)) ** 2
            t2, q = t2 + square / variance, q - square
        return t2 <= self.t2_limit and q <= self.q_limit

    @cached_property
    def _surely_in_control(self) -> float:
        """The squared distance within which no direction reaches a limit."""
        return min(self.q_limit, self.t2_limit * float(self.variances.min()))

    @cached_property
    def _as_lists(self) -> tuple[list[float], list[float], list[tuple[list[float], float]]]:
        components = zip(self.components.tolist(), self.variances.tolist(), strict=True)
        return self.mean.tolist(), self.scale.tolist(), [*components]

    def q_contributions(self, row: Floats) -> Floats:
        """Each variable's part of Q."""
        standard = (row - self.mean) / self.scale
        return (standard - self.components.T @ (self.components @ standard)) ** 2

    def save(self, path: Path) -> None:
        fields = {name: np.round(value, 8).tolist() for name, value in asdict(self).items()}
        lines = ",\n".join(f"  {json.dumps(name)}: {json.dumps(value)}" for name, value in fields.items())
        path.write_text(f"{{\n{lines}\n}}\n", encoding="utf-8")

    @classmethod
    def load(cls, path: Path) -> Self:
        fields = json.loads(path.read_text(encoding="utf-8"))
        t2_limit, q_limit = fields.pop("t2_limit"), fields.pop("q_limit")
        arrays = {name: np.array(value) for name, value in fields.items()}
        return cls(**arrays, t2_limit=t2_limit, q_limit=q_limit)
