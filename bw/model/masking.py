"""Hiding what would let its reader act as someone else."""

import re

TOKEN = "BW[A-Z2-7]{18}"  # without a hyphen, at which a mail program would break the line
_KEY = r"(?:(?<=\+)|(?<=%2B))[0-9a-f]{20}"
_LINK = r"(?:(?<=/password/)|(?<=/register/))[0-9a-f]{32}"
_TOKEN_START = re.compile("bw[a-z2-7]{4}")
_SECRET = re.compile(rf"{_KEY}|\b{TOKEN}\b|{_LINK}", re.I)


def masked(text: str) -> str:
    """Take out private addresses, tokens and mailed links."""
    lower = text.lower()  # the pattern is slow, and every line of the log comes by here
    is_suspect = "+" in text or "%" in text or "/" in text or _TOKEN_START.search(lower)
    return _SECRET.sub("...", text) if is_suspect else text
