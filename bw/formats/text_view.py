"""The text view, for people to read."""

import textwrap
from collections.abc import Iterable

from bw.model.record import Value

_INDENT = "    "


def write(values: Iterable[Value]) -> bytes:
    lines = []
    for value in values:
        attributes = (("SCHEME", value.scheme), ("LANGUAGE", value.language))
        lines.append(f"{value.name}:" + "".join(f" {k}={text}" for k, text in attributes if text))
        lines.append(textwrap.indent(value.text, _INDENT))
    return "".join(f"{line}\n" for line in lines).encode()
