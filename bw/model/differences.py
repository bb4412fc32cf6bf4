"""Differences between lists whose items may repeat."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable
from typing import TypeVar

T = TypeVar("T")


def without(items: Iterable[T], others: Iterable[T], key: Callable[[T], Hashable]) -> list[T]:
    """Return the items that remain when each of `others` takes away one equal item."""
    spare = Counter(map(key, others))
    remaining = []
    for item in items:
        if spare[identity := key(item)]:
            spare[identity] -= 1
        else:
            remaining.append(item)
    return remaining
