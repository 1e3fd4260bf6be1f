"""The middle of the pipeline: the models that follow beat detection."""

from collections.abc import Callable

from gateway.settings.sections import AnalysisSettings
from models.age import norms_at
from models.chain.measures import PrecursorPass, beat_passes, through
from models.chain.minutes import MinutesPass
from models.chain.steps import Pass
from models.chain.timeline import Failure


class Measuring:
    """No alert bears on it, so it may run ahead of the rules, and its two halves in different processes."""

    def __init__(self, make_passes: Callable[[Callable[[str], None]], list[Pass]]) -> None:
        self._failed: list[str] = []
        self._passes = make_passes(self._failed.append)

    def __call__(self, items: list[object]) -> list[object]:
        steps, failures = through(self._passes, items), [*map(Failure, self._failed)]
        self._failed.clear()
        return [*failures, *steps] if failures else steps


def early_measuring(settings: AnalysisSettings, age_years: float | None) -> Measuring:
    return Measuring(
        lambda on_failure: [
            *beat_passes(settings.correction, settings.breathing, norms_at(age_years), on_failure),
            PrecursorPass(on_failure),
        ]
    )


def late_measuring() -> Measuring:
    return Measuring(lambda on_failure: [MinutesPass(on_failure)])
