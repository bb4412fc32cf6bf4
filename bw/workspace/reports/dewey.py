"""A record's class in the Dewey Decimal Classification."""

import re
from collections.abc import Iterable

from bw.config.messages import Messages
from bw.model.record import Value


def number_of(values: Iterable[Value]) -> str:
    """The first, without a library's letters and the marks at which it may be shortened."""
    for value in (x for x in values if x.name == "DC.Subject" and x.scheme == "DDC"):
        if found := re.search(r"(?<![\d.])\d{3}(?!\d)(?:\.\d+)?", re.sub("[/'’]", "", value.text)):
            return found[0]
    return ""


def main_class(number: str, say: Messages) -> str:
    return f"{number[0]}00 {say(f'label-dewey-{number[0]}')}" if number else say("label-no-class")
