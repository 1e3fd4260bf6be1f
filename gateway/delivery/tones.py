"""The gateway's own sounds, as WAV files."""

import io
import wave

import numpy as np

from gateway.alerts.alert import Level

RATE_HZ = 16_000
BEEP_S = 0.2
RAMP_S = 0.01
# A pitch in Hz for each beep, or 0 for a rest. A 520 Hz square wave is what fire alarms for bedrooms use.
TUNES = {
    Level.ALARM: (520, 0, 520, 0, 520, 0, 0, 780, 0, 780, 0, 0),
    Level.FAULT: (520, 520, 390, 390, 0, 0, 0, 0, 0, 0, 0, 0),
    None: (0,),
}


def tone_wav(level: Level | None) -> bytes:
    """With no level, a moment of silence."""
    time_s = np.arange(round(BEEP_S * RATE_HZ)) / RATE_HZ
    envelope = np.minimum(1, np.minimum(time_s, BEEP_S - time_s) / RAMP_S)
    beeps = [envelope * np.sign(np.sin(2 * np.pi * pitch_hz * time_s)) for pitch_hz in TUNES[level]]
    with wave.open(file := io.BytesIO(), "wb") as sound:
        sound.setparams((1, 2, RATE_HZ, 0, "NONE", ""))
        sound.writeframes((28_000 * np.concatenate(beeps)).astype("<i2").tobytes())
    return file.getvalue()
