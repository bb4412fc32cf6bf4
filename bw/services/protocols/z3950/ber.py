"""Cutting BER messages from a stream, and rewriting them with definite lengths.

asn1tools can do neither, and YAZ sends indefinite lengths.
"""

from typing import NamedTuple

from bw.errors import BwError

MOST_DEPTH, MOST_ELEMENTS = 130, 20_000
_CONSTRUCTED = 0x20


class Malformed(BwError):
    pass


class TooDeep(Malformed):
    pass


class _Head(NamedTuple):
    tag_end: int
    start: int  # of the content
    length: int | None


def _head(data: bytes | bytearray, at: int) -> _Head:
    """Raises IndexError if it is not all there."""
    end = at + 1
    if data[at] & 0x1F == 0x1F:
        while data[end] & 0x80:
            if (end := end + 1) > at + 4:
                raise Malformed("a tag is too long")
        end += 1
    if (first := data[end]) < 0x80:
        return _Head(end, end + 1, first)
    if first == 0x80:
        if not data[at] & _CONSTRUCTED:
            raise Malformed("a primitive value has no length")
        return _Head(end, end + 1, None)
    if (size := first & 0x7F) > 8:
        raise Malformed("a length is too long")
    last = data[end + size]
    return _Head(end, end + 1 + size, int.from_bytes(data[end + 1 : end + size]) << 8 | last)


def is_ill(data: bytes | bytearray) -> bool:
    """An APDU of ISO 10161 has one of twenty application tags."""
    return bool(data) and 0x61 <= data[0] <= 0x74


class Framer:
    """It remembers how far it has looked, so bytes that trickle in are each read once."""

    def __init__(self, largest: int, takes_ill: bool = False) -> None:
        self.largest, self._takes_ill = largest, takes_ill
        self._buffer = bytearray()
        self._position = self._open = self._elements = 0

    def feed(self, data: bytes) -> None:
        self._buffer += data

    def take(self) -> bytes | None:
        """Return the next message, if it is all there."""
        buffer = self._buffer
        if buffer and buffer[0] & 0xE0 != 0xA0 and not (self._takes_ill and is_ill(buffer)):
            raise Malformed("this is not Z39.50")
        while self._open or not self._position:
            try:
                _, start, length = _head(buffer, self._position)
            except IndexError:
                return None
            self._open += (length is None) - (buffer[self._position] == 0)
            self._position, self._elements = start + (length or 0), self._elements + 1
            if self._position > self.largest or self._elements > MOST_ELEMENTS:
                raise Malformed(f"a message may have {self.largest} bytes in {MOST_ELEMENTS} parts")
        if len(buffer) < self._position:
            return None
        message = bytes(buffer[: self._position])
        del buffer[: self._position]
        self._position = self._elements = 0
        return message


def _length(count: int) -> bytes:
    if count < 0x80:
        return count.to_bytes()
    size = (count.bit_length() + 7) // 8
    return ((0x80 | size) << 8 * size | count).to_bytes(size + 1)


def element(tag: bytes, content: bytes) -> bytes:
    return tag + _length(len(content)) + content


def appended(message: bytes, more: bytes) -> bytes:
    """Return it with a further part at its end."""
    tag_end, start, _ = _head(message, 0)
    return element(message[:tag_end], message[start:] + more)


class _Rewriter:
    def __init__(self, data: bytes) -> None:
        self._data = data
        self._elements = 0

    def element(self, at: int, limit: int, depth: int) -> tuple[bytes, int]:
        """Return it rewritten, and where it ended."""
        data, self._elements = self._data, self._elements + 1
        if depth > MOST_DEPTH or self._elements > MOST_ELEMENTS:
            raise TooDeep(f"a message may have {MOST_ELEMENTS} parts in {MOST_DEPTH} levels")
        tag_end, position, length = _head(data, at)
        if (end := limit if length is None else position + length) > limit:
            raise Malformed("a part is longer than what holds it")
        if not data[at] & _CONSTRUCTED:
            return data[at:end], end
        parts = []
        while position < end if length is not None else data[position : position + 2] != b"\0\0":
            part, position = self.element(position, end, depth + 1)
            parts.append(part)
        content = b"".join(parts)
        return element(data[at:tag_end], content), position + 2 * (length is None)


def definite(message: bytes) -> bytes:
    try:
        return _Rewriter(message).element(0, len(message), 0)[0]
    except IndexError:
        raise Malformed("it is cut short") from None


def reference_id(message: bytes) -> bytes | None:
    """Of a message that is too deep to be read."""
    start = _head(message, 0).start
    if message[start] != 0x82:
        return None
    _, start, length = _head(message, start)
    return message[start : start + (length or 0)]
