"""The units that a recording may use, and the bounds that it must keep."""

UV_PER_UNIT = {"uv": 1.0, "μv": 1.0, "mv": 1e3, "v": 1e6}
MS_PER_UNIT = {"ms": 1.0, "s": 1e3}
SECONDS_PER_UNIT = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "μs": 1e-6, "ns": 1e-9}
MOST_LEADS = 3
RATE_RANGE_HZ = (100, 1024)
LARGEST_SAMPLE_UV = 2**23
LONGEST_GAP_S = 7 * 86400
