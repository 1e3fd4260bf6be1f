"""The middle of the pipeline: the models that follow beat detection."""

from gateway.settings.sections import AnalysisSettings
from models.age import norms_at
from models.chain.measures import PrecursorPass, measuring_passes, through
from models.chain.timeline import Failure


class Measuring:
    """No alert bears on it, so it may run ahead of the rules, and its two halves in different processes."""

    def __init__(self, settings: AnalysisSettings, age_years: float | None) -> None:
        self._failed: list[str] = []
        passes = measuring_passes(
            settings.correction, settings.breathing, norms_at(age_years), self._failed.append
        )
        self._early, self._late = [*passes[:-1], PrecursorPass(self._failed.append)], passes[-1:]

    def early(self, items: list[object]) -> list[object]:
        return self._with_failures(through(self._early, items))

    def late(self, steps: list[object]) -> list[object]:
        return self._with_failures(through(self._late, steps))

    def _with_failures(self, steps: list[object]) -> list[object]:
        failures = [*map(Failure, self._failed)]
        self._failed.clear()
        return [*failures, *steps] if failures else steps
