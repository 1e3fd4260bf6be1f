"""Says each second what the ECG shows."""

from functools import cache
from pathlib import Path

import numpy as np

from models.arrays import Floats
from models.beats.conditioning import Cleaner
from models.ecg_state.states import NETWORK_FILE, RATE_HZ, SUMMARY_SIZE, VENTRICULAR, EcgSecond, EcgState
from models.network import Network
from models.paths import ASSETS
from models.samples import Samples

WARM_UP_S = 2  # after a break, the network still sees what came before it
USUAL_S, USUAL_KNOWN_S = 300, 4
WHOLE_SHARE, LEAST_SHARE = 0.9, 0.25  # of a second's samples
LONGEST_BRIDGED_S = 3.0
MUSCLE_HZ = 20
_STATES = tuple(EcgState)
_GRID_S = np.arange(-RATE_HZ, 0) / RATE_HZ


@cache
def muscle_taps() -> Floats:
    """A high-pass filter, by a windowed sinc."""
    places, cut_off = np.arange(-10, 11), MUSCLE_HZ / (RATE_HZ / 2)
    taps = (np.sinc(places) - cut_off * np.sinc(cut_off * places)) * np.hamming(len(places))
    return np.asarray(taps / (taps @ np.cos(np.pi * places)), np.float64)


class EcgClassifier:
    """A causal network that sees the last seven seconds, and a summary of the wearer's usual beats.

    It remembers nothing else, so no noise or silence before those seconds can deafen it.
    """

    def __init__(self, assets: Path = ASSETS) -> None:
        self._network = Network(assets / NETWORK_FILE)
        self._cleaner = Cleaner(RATE_HZ)
        self._rate_hz, self._last_s, self._last_uv = 0.0, -np.inf, 0.0
        self._seconds_since_break = 0
        self._usual, self._usual_s = np.zeros(SUMMARY_SIZE), 0.0

    def push(self, end_s: float, second_uv: Samples, rate_hz: float) -> EcgSecond | None:
        """The samples of the second up to `end_s`, in the first lead. None if they cannot tell."""
        share = len(second_uv.times_s) / rate_hz
        clean_uv = self._on_grid(end_s, second_uv, rate_hz)
        is_known = self._usual_s >= USUAL_KNOWN_S
        outputs = self._network(np.concatenate([clean_uv, self._usual * is_known, [is_known]]))
        self._seconds_since_break += 1
        if self._seconds_since_break <= WARM_UP_S or share < LEAST_SHARE:
            return None
        probabilities = dict(zip(_STATES, outputs[: len(_STATES)].tolist(), strict=True))
        state = _likeliest(probabilities)
        if share < WHOLE_SHARE and state is EcgState.FLAT:  # the beat may have been in what is missing
            return None
        if state is EcgState.BEATS and share >= WHOLE_SHARE:
            self._learn(outputs[len(_STATES) :], probabilities[state] ** 4)
        muscle_uv = np.sort(np.abs(np.convolve(clean_uv, muscle_taps(), "valid")))
        swing_uv = float(clean_uv.max() - clean_uv.min())
        return EcgSecond(state, probabilities, swing_uv, float(muscle_uv[len(muscle_uv) // 2]))

    def _on_grid(self, end_s: float, second_uv: Samples, rate_hz: float) -> Floats:
        """Cleaned, at the network's rate, and with lost frames bridged."""
        times_s = second_uv.times_s
        if rate_hz != self._rate_hz or times_s[0] - self._last_s > LONGEST_BRIDGED_S:
            self._cleaner, self._rate_hz, self._seconds_since_break = Cleaner(rate_hz), rate_hz, 0
            self._last_s, self._last_uv = end_s - 2, 0.0
        clean_uv = np.concatenate([[self._last_uv], self._cleaner(second_uv.values[0])])
        on_grid_uv = np.interp(end_s + _GRID_S, np.concatenate([[self._last_s], times_s]), clean_uv)
        self._last_s, self._last_uv = float(times_s[-1]), float(clean_uv[-1])
        return np.asarray(on_grid_uv, np.float64)

    def _learn(self, summary: Floats, weight: float) -> None:
        self._usual_s = min(USUAL_S, self._usual_s + weight)
        self._usual += (summary - self._usual) * weight / self._usual_s


def _likeliest(probabilities: dict[EcgState, float]) -> EcgState:
    """The lethal states shade into each other, and must not lose by splitting their vote."""
    ventricular = sum(probabilities[state] for state in VENTRICULAR)
    flat = probabilities[EcgState.FLAT]
    if ventricular + flat > 0.5:
        return EcgState.FLAT if flat > ventricular else max(VENTRICULAR, key=probabilities.__getitem__)
    others = (EcgState.BEATS, EcgState.MUSCLE, EcgState.MOVEMENT, EcgState.OFF_BODY)
    return max(others, key=probabilities.__getitem__)
