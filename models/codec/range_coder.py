"""An adaptive binary range coder for signed integers, in exact integer arithmetic."""

import numpy as np

from models.arrays import Ints

UNARY_BITS = 30  # magnitudes stay below 2**30
_SLOTS = UNARY_BITS + 2  # for each context: the magnitude's length, then the sign
_SIGN_SLOT = UNARY_BITS + 1
_FULL = 1 << 32
_SHIFT_BELOW = 1 << 24


class CorruptStreamError(ValueError):
    pass


class _Coder:
    def __init__(self, contexts: int) -> None:
        # The last slot is for bits that are not modelled: its counts are never raised.
        self._plain = contexts * _SLOTS
        self._zeros, self._ones = [1] * (self._plain + 1), [1] * (self._plain + 1)
        self._range = _FULL - 1


class RangeEncoder(_Coder):
    def __init__(self, contexts: int) -> None:
        super().__init__(contexts)
        self._low = 0
        self._output = bytearray()

    def put(self, values: Ints, contexts: Ints | int) -> None:
        bits, slots = self._as_bits(values, np.broadcast_to(contexts, values.shape))
        # Every stored bit passes through this loop, so it works on local names.
        zeros, ones, plain, output = self._zeros, self._ones, self._plain, self._output
        span, low = self._range, self._low
        for bit, slot in zip(bits, slots, strict=True):
            count = zeros[slot]
            split = span * count // (count + ones[slot])
            if bit:
                ones[slot] += 2 * (slot != plain)
                span -= split
                low += split
                if low >= _FULL:
                    low -= _FULL
                    self._carry()
            else:
                zeros[slot] = count + 2 * (slot != plain)
                span = split
            while span < _SHIFT_BELOW:
                output.append(low >> 24)
                low = (low << 8) % _FULL
                span <<= 8
        self._range, self._low = span, low

    def finish(self) -> bytes:
        return bytes(self._output) + self._low.to_bytes(4)

    def _as_bits(self, values: Ints, contexts: Ints) -> tuple[list[int], list[int]]:
        """Each value's length in unary, its sign and its lower bits, with the slot of each bit."""
        lengths = np.frexp(np.abs(values))[1].astype(np.int64)
        counts = 2 * lengths + 1
        place = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
        value, length, base = (np.repeat(each, counts) for each in (values, lengths, contexts * _SLOTS))
        parts = [place <= length, place == length + 1]
        bits = np.select(parts, [place < length, value < 0], np.abs(value) >> (2 * length - place) & 1)
        return bits.tolist(), np.select(parts, [base + place, base + _SIGN_SLOT], self._plain).tolist()

    def _carry(self) -> None:
        index = -1
        while self._output[index] == 255:
            self._output[index] = 0
            index -= 1
        self._output[index] += 1


class RangeDecoder(_Coder):
    def __init__(self, contexts: int, data: bytes) -> None:
        super().__init__(contexts)
        self._code = int.from_bytes(data[:4])
        self._input = iter(data[4:])

    def get(self, context: int) -> int:
        base, length = context * _SLOTS, 0
        while self._get_bit(base + length, 2):
            length += 1
            if length > UNARY_BITS:
                raise CorruptStreamError("a value is too long")
        if not length:
            return 0
        negative, magnitude = self._get_bit(base + _SIGN_SLOT, 2), 1
        for _ in range(length - 1):
            magnitude = magnitude << 1 | self._get_bit(self._plain, 0)
        return -magnitude if negative else magnitude

    def _get_bit(self, slot: int, increment: int) -> int:
        zeros = self._zeros[slot]
        split = self._range * zeros // (zeros + self._ones[slot])
        bit = int(self._code >= split)
        if bit:
            self._ones[slot] += increment
            self._code -= split
            self._range -= split
        else:
            self._zeros[slot] += increment
            self._range = split
        while self._range < _SHIFT_BELOW:
            if (byte := next(self._input, None)) is None:
                raise CorruptStreamError("the data ends early")
            self._code = (self._code << 8 | byte) % _FULL
            self._range <<= 8
        return bit
