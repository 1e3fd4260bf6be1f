"""The steps of the seizure alarm's sensitivity."""

from typing import Literal

Sensitivity = Literal["lowest", "low", "normal", "high", "highest"]
LIMIT_FACTORS: dict[Sensitivity, float] = {
    "lowest": 1.4,
    "low": 1.2,
    "normal": 1,
    "high": 0.85,
    "highest": 0.7,
}
SENSITIVITIES = tuple(LIMIT_FACTORS)
