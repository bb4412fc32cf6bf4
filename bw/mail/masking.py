"""Hiding what would let its reader act as someone else."""

import re

_SECRET = re.compile(
    r"(?:(?<=\+)|(?<=%2B))[0-9a-f]{20}|\bBW[A-Z2-7]{18}\b|(?:(?<=/password/)|(?<=/register/))[0-9a-f]{32}",
    re.I,
)


def masked(text: str) -> str:
    """Take out private addresses, tokens and mailed links."""
    return _SECRET.sub("...", text)
