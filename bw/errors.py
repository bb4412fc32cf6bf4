"""Exceptions, and the translatable phrases that they carry."""

import difflib
from collections.abc import Iterable


class Phrase:
    """A text from the message catalogue, not yet put into the reader's language."""

    def __init__(self, key: str, /, **values: object) -> None:
        self.key = key
        self.values = values

    def __repr__(self) -> str:
        return f"Phrase({self.key!r}, {self.values!r})"


class Failure(Phrase):
    """A phrase about a part of a request that failed, while the rest was carried out."""


class Explanation(Phrase):
    """A phrase whose `reason` says why a record did not get something from a file."""


class Wording(dict[str, str]):
    """A site's own text, by language. The key "" has the one for all other languages."""

    def of(self, language: str) -> str:
        base = language.partition("-")[0]
        kin = ("no", "nb", "nn") if base in ("no", "nb", "nn") else ()
        return next(filter(None, map(self.get, (language, base, *kin, ""))), "")


class BwError(Exception):
    """The root of this package's exceptions."""


class Refusal(BwError):
    """A request that cannot be carried out. The phrase gives the cause and the remedy."""

    def __init__(self, key: str, /, **values: object) -> None:
        super().__init__(key, values)
        self.phrase = Phrase(key, **values)

    @classmethod
    def of(cls, phrase: Phrase) -> "Refusal":
        return cls(phrase.key, **phrase.values)


class SiteError(BwError):
    """Trouble with a site's files or sockets, worded for its admin."""


def nearest(word: str, known: Iterable[str]) -> str | None:
    """Return the known name that `word` most likely misspells."""
    by_folded = {name.casefold(): name for name in known}
    folded = word.casefold()
    for candidate, name in by_folded.items():
        if folded and candidate.partition(".")[2] == folded:  # "Title" for "DC.Title"
            return name
    begun = [name for candidate, name in by_folded.items() if candidate.startswith(folded)]
    if len(folded) > 2 and len(begun) == 1:
        return begun[0]
    close = difflib.get_close_matches(folded[:100], by_folded, n=3, cutoff=0.7)
    close = [
        x for x in close[:2] if x[:-1] == folded[:-1]
    ] or close  # only its last letter is wrong
    return by_folded[close[0]] if close else None


def suggestion(word: str, known: Iterable[str]) -> Phrase:
    """Offer the nearest name or, if none is near, all of them."""
    names = list(known)
    if name := nearest(word, names):
        return Phrase("did-you-mean", name=name)
    return Phrase("choose-from", names=", ".join(names))
