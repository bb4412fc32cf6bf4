"""etc/messages/LANGUAGE.ini: every text that a user reads."""

import re
from collections.abc import Mapping
from functools import cache

from bw.config.ini import Problems
from bw.config.site import Overlay
from bw.errors import Phrase, nearest
from bw.model.text import one_line

_PLACEHOLDER = re.compile(r"\{(\w+)\}")
_ALERT_VALUES = {"id", "agent", "title", "status", "scheme"}
# Sections where line breaks matter. Elsewhere a long text may be folded to fit the file.
_LAID_OUT = ("help", "commands", "letters")


class Messages:
    """The texts of one language."""

    def __init__(self, texts: Mapping[str, str]) -> None:
        self._texts = texts

    def __contains__(self, key: str) -> bool:
        return key in self._texts

    def keys(self) -> list[str]:
        return list(self._texts)

    def render(self, phrase: Phrase) -> str:
        def fill(found: re.Match[str]) -> str:
            value = phrase.values.get(found[1], found[0])
            return self.render(value) if isinstance(value, Phrase) else one_line(str(value))

        return _PLACEHOLDER.sub(fill, self._texts[phrase.key]).strip()

    def __call__(self, key: str, /, **values: object) -> str:
        return self.render(Phrase(key, **values))


class Catalogues:
    """All languages. A text that a language lacks comes from English."""

    def __init__(self, texts: Mapping[str, Mapping[str, str]]) -> None:
        self._messages = {name: Messages({**texts["en"], **own}) for name, own in texts.items()}

    def _closest(self, language: str) -> Messages | None:
        tag = language.lower()
        return self._messages.get(tag) or self._messages.get(tag.partition("-")[0])

    def has(self, language: str) -> bool:
        return self._closest(language) is not None

    def __getitem__(self, language: str) -> Messages:
        return self._closest(language) or self._messages["en"]


def _read(overlay: Overlay, language: str, problems: Problems) -> dict[str, str]:
    shipped = _shipped() if overlay.files else {}
    texts: dict[str, str] = {}
    entries = [
        (section.name.casefold(), entry)
        for section in overlay.ini(f"etc/messages/{language}.ini", problems, prose=True)
        for entry in section
    ]
    # The site's text wins, under whichever section it stands.
    for section, entry in sorted(entries, key=lambda item: item[1].place.file in overlay.files):
        key = entry.key.casefold()
        lines = ("" if line.text == "." else line.text for line in entry.lines)
        texts[key] = ("\n" if section in _LAID_OUT else " ").join(lines)
        if key.startswith("alert-"):
            allowed = _ALERT_VALUES
        elif key in shipped:
            allowed = set(_PLACEHOLDER.findall(shipped[key]))
        else:
            if meant := nearest(key, shipped):
                problems.warn(entry.place, "message-unknown", key=key, name=meant)
            continue
        if not texts[key]:
            problems.add(entry.place, "message-empty", key=key)
        for name in sorted(set(_PLACEHOLDER.findall(texts[key])) - allowed):
            names = ", ".join(f"{{{known}}}" for known in sorted(allowed)) or "-"
            problems.add(entry.place, "placeholder-unknown", name=f"{{{name}}}", names=names)
    return texts


@cache
def _shipped() -> dict[str, str]:
    return _read(Overlay({}), "en", Problems())


def shipped_messages() -> Messages:
    """English as shipped: for the command line, and for reports on a broken configuration."""
    return Messages(_shipped())


def read_catalogues(overlay: Overlay, problems: Problems) -> Catalogues:
    languages = overlay.names("etc/messages")
    return Catalogues({language: _read(overlay, language, problems) for language in languages})
