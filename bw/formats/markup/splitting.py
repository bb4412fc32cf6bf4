"""Cutting an XML or SGML file into its records, as text.

So memory stays flat, and a record that is not well-formed costs only itself.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple, TextIO

from bw.errors import Refusal
from bw.formats.incoming import MAX_RECORD_SIZE

_CHUNK, _KEPT = 2**18, 2**16
_CLOSERS = {"<!--": "-->", "<![CDATA[": "]]>"}
# OAI-PMH and SRU put a record inside an element of the same name.
_ENVELOPE = re.compile(r"<(?:[\w.-]+:)?(?:metadata|recordData)\b|\A<[^<>]*>\s*\Z")


class Excerpt(NamedTuple):
    text: str
    line: int
    complete: bool  # has its end tag


class Splitter:
    """Yields the innermost elements of one name. `before` and `after` are what surrounds them."""

    def __init__(self, text: TextIO, name: str) -> None:
        self._text = text
        tag = rf"<(/?)(?:[\w.-]+:)?{re.escape(name)}(?:\s[^<>]*?)?(/?)>"
        self._token = re.compile(rf"<!--|<!\[CDATA\[|{tag}", re.I)
        self._buffer = ""
        self._counted, self._line = 0, 1
        self.before: str | None = None
        self.after = ""

    def _line_at(self, position: int) -> int:
        self._line += self._buffer.count("\n", self._counted, position)
        self._counted = position
        return self._line

    def _excerpt(self, start: int, end: int, complete: bool) -> Excerpt:
        return Excerpt(self._buffer[start:end], self._line_at(start), complete)

    def __iter__(self) -> Iterator[Excerpt]:
        position, start, more = 0, None, True
        while more:
            chunk = self._text.read(max(_CHUNK, len(self._buffer)))
            self._buffer += chunk
            more = bool(chunk)
            while token := self._token.search(self._buffer, position):
                if closer := _CLOSERS.get(token[0].upper()):
                    end = self._buffer.find(closer, token.end())
                    if end < 0 and more:
                        position = token.start()
                        break
                    position = max(end, token.end())
                    continue
                position = token.end()
                if self.before is None:
                    self.before = self._buffer[: token.start()]
                if not token[1]:
                    if start is not None and not _ENVELOPE.search(
                        self._buffer[start : token.start()]
                    ):
                        yield self._excerpt(start, token.start(), complete=False)
                    start = token.start()
                if start is not None and (token[1] or token[2]):
                    yield self._excerpt(start, position, complete=True)
                    start = None
            else:
                position = max(position, self._buffer.rfind("<"))
            if self.before is not None and more:
                done = max(0, (position if start is None else start) - _KEPT)
                if done > self._counted:
                    self._line_at(done)
                self._buffer, self._counted = self._buffer[done:], self._counted - done
                position, start = position - done, None if start is None else start - done
            if len(self._buffer) > MAX_RECORD_SIZE:
                raise Refusal("record-too-large", limit=MAX_RECORD_SIZE >> 20)
        if start is not None:
            yield self._excerpt(start, len(self._buffer), complete=False)
        self.after = self._buffer if start is None else ""
