"""The units that a recording may use, and the bounds that it must keep."""

UV_PER_UNIT = {"uv": 1.0, "mv": 1e3, "v": 1e6}
MS_PER_UNIT = {"ms": 1.0, "s": 1e3}
SECONDS_PER_UNIT = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "days": 86400.0}
UNIT_NAMES = {"uv": "uV", "mv": "mV", "v": "V"}  # as `--unit` spells them
_SPELLINGS = {
    "uv": "uv μv microvolt microvolts",
    "mv": "mv millivolt millivolts",
    "v": "v volt volts",
    "s": "s sec secs seconds",
    "ms": "ms msec millis milliseconds",
    "us": "us μs usec micros microseconds",
    "ns": "ns nanos nanoseconds",
    "min": "min minutes",
}
UNIT_WORDS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
MOST_LEADS = 3
RATE_RANGE_HZ = (100, 10_000)
FASTEST_ANALYSED_HZ = 1024
USUAL_RR_MS = (200, 3000)
LARGEST_SAMPLE_UV = 2**23
LONGEST_GAP_S = 7 * 86400
