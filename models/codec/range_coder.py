"""An adaptive binary range coder for signed integers, in exact integer arithmetic."""

UNARY_BITS = 26  # magnitudes stay below 2**26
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
        self._counts = [[1, 1] for _ in range(self._plain + 1)]
        self._range = _FULL - 1


class RangeEncoder(_Coder):
    def __init__(self, contexts: int) -> None:
        super().__init__(contexts)
        self._low = 0
        self._output = bytearray()

    def put(self, value: int, context: int) -> None:
        base, magnitude = context * _SLOTS, abs(value)
        length = magnitude.bit_length()
        for slot in range(base, base + length):
            self._put_bit(1, slot, 2)
        self._put_bit(0, base + length, 2)
        if length:
            self._put_bit(int(value < 0), base + _SIGN_SLOT, 2)
            for place in range(length - 2, -1, -1):
                self._put_bit(magnitude >> place & 1, self._plain, 0)

    def finish(self) -> bytes:
        return bytes(self._output) + self._low.to_bytes(4)

    def _put_bit(self, bit: int, slot: int, increment: int) -> None:
        counts = self._counts[slot]
        split = self._range * counts[0] // (counts[0] + counts[1])
        counts[bit] += increment
        if bit:
            self._range -= split
            self._low += split
            if self._low >= _FULL:
                self._carry()
        else:
            self._range = split
        while self._range < _SHIFT_BELOW:
            self._output.append(self._low >> 24)
            self._low = (self._low << 8) % _FULL
            self._range <<= 8

    def _carry(self) -> None:
        self._low -= _FULL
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
        counts = self._counts[slot]
        split = self._range * counts[0] // (counts[0] + counts[1])
        bit = int(self._code >= split)
        counts[bit] += increment
        if bit:
            self._code -= split
            self._range -= split
        else:
            self._range = split
        while self._range < _SHIFT_BELOW:
            if (byte := next(self._input, None)) is None:
                raise CorruptStreamError("the data ends early")
            self._code = (self._code << 8 | byte) % _FULL
            self._range <<= 8
        return bit
