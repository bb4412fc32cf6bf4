"""etc/messages/LANGUAGE.ini: every text that a user reads."""

import re
from collections.abc import Iterable, Iterator, Mapping
from functools import cache, cached_property, lru_cache

from bw.config.ini import Ini, Line, Problems
from bw.config.services import installed
from bw.config.site import CORE, Overlay
from bw.errors import Phrase, Wording, nearest
from bw.model.text import one_line

_PLACEHOLDER = re.compile(
    r"\{(\w+(?:\.[\w.:+-]+)?)\}"
)  # one with a dot is a field of an alert's record
ALERT_VALUES = {
    *(
        "id",
        "agent",
        "title",
        "status",
        "scheme",
        "version",
        "other",
        "stage",
        "reason",
        "publisher",
        "url",
    ),
}
ALERT_TEXT = "alert-text-"
# Sections where line breaks matter. Elsewhere a long text may be folded to fit the file.
_LAID_OUT = ("help", "commands", "letters")
_KIN = {"nb": "no", "nn": "no"}
_ON_WEB = "onweb-"


def _fields_in(text: str) -> list[str]:
    return [name for name in _PLACEHOLDER.findall(text) if "." in name]


def fields_in_alerts(overlay: Overlay) -> Iterator[Line]:
    """Yield each field that the site's alerts name. Only the fields' file can tell if it exists."""
    for path in (x for x in overlay.files if x.startswith("etc/messages/")):
        (ini := Ini()).read(overlay.files[path], path, Problems(), prose=True)
        for entry in (x for section in ini for x in section if x.key.lower().startswith("alert-")):
            yield from (Line(x, line.place) for line in entry.lines for x in _fields_in(line.text))


def _laid_out(lines: list[Line]) -> Iterator[str]:
    """An empty line in the file parts two paragraphs."""
    for above, line in zip([*lines[:1], *lines], lines, strict=False):
        yield "\n" * (line.place.line > above.place.line + 1) + line.text * (line.text != ".")


@lru_cache(maxsize=512)
def _split(text: str) -> tuple[str, ...]:
    """Every second part is the name of a placeholder."""
    return tuple(_PLACEHOLDER.split(text))


class Messages:
    """The texts of one language. Those of a service that is off are read if one is asked for."""

    def __init__(self, texts: Mapping[str, str], language: str = "en") -> None:
        self._texts = texts
        self._language = language

    def __contains__(self, key: str) -> bool:
        return key in self._texts

    def keys(self) -> list[str]:
        return list(self._texts)

    @cached_property
    def on_web(self) -> "Messages":
        """A text named onweb-KEY stands in for one whose advice is about mail."""
        own = {k.removeprefix(_ON_WEB): x for k, x in self._texts.items() if k.startswith(_ON_WEB)}
        return Messages({**self._texts, **own}, self._language)

    def find(self, key: str) -> str | None:
        if key in self._texts:
            return self._texts[key]
        return _shipped(self._language, None).get(key) or _shipped("en", None).get(key)

    def fields_in(self, key: str) -> list[str]:
        return _fields_in(self.find(key) or "")

    def is_shipped(self, key: str) -> bool:
        """The site has not worded this text itself."""
        return self._texts.get(key) == _shipped(self._language, ()).get(key)

    def render(self, phrase: Phrase) -> str:
        if (text := self.find(phrase.key)) is None:
            raise KeyError(phrase.key)
        parts = list(_split(text))
        for index in range(1, len(parts), 2):
            value = phrase.values.get(parts[index], f"{{{parts[index]}}}")
            value = value.of(self._language) if isinstance(value, Wording) else value
            parts[index] = self.render(value) if isinstance(value, Phrase) else one_line(str(value))
        return "".join(parts).strip()

    def __call__(self, key: str, /, **values: object) -> str:
        return self.render(Phrase(key, **values))


class Catalogues:
    """All languages. A text that a language lacks comes from English."""

    def __init__(
        self,
        texts: Mapping[str, Mapping[str, str]],
        others: Iterable[str] = (),
        services: tuple[str, ...] | None = None,
    ) -> None:
        """`others` are shipped languages that the site leaves as they are. They load when used."""
        self._texts = texts
        self._services = services
        self._messages: dict[str, Messages] = {}
        self.languages = sorted({*texts, *others})

    def closest(self, language: str) -> str:
        tag = language.lower()
        base = tag.partition("-")[0]
        return next((x for x in (tag, base, _KIN.get(base)) if x and x in self.languages), "")

    def has(self, language: str) -> bool:
        return bool(self.closest(language))

    def __getitem__(self, language: str) -> Messages:
        if language in self._messages:
            return self._messages[language]
        if (name := self.closest(language) or "en") not in self._messages:
            own = self._texts[name] if name in self._texts else _shipped(name, self._services)
            self._messages[name] = Messages({**self._texts["en"], **own}, name)
        return self._messages[name]


def _read(overlay: Overlay, language: str, problems: Problems) -> dict[str, str]:
    is_edited = f"etc/messages/{language}.ini" in overlay.files
    shipped = _shipped("en", overlay.services) if is_edited else {}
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
        if key.startswith(ALERT_TEXT):
            texts[key] = "\n".join(_laid_out(entry.lines))
        if key.startswith("alert-"):
            allowed = ALERT_VALUES
        elif key in shipped:
            allowed = set(_PLACEHOLDER.findall(shipped[key]))
        else:
            is_open_ended = key.startswith("label-") or entry.place.file not in overlay.files
            if (
                not is_open_ended
                and key not in _shipped(language, overlay.services)
                and (meant := nearest(key, shipped))
                and overlay.services == installed()  # else it may be of a service that is off
            ):
                problems.warn(entry.place, "message-unknown", key=key, name=meant)
            continue
        if not texts[key]:
            problems.add(entry.place, "message-empty", key=key)
        for name in sorted(set(_PLACEHOLDER.findall(texts[key])) - allowed):
            if "." in name:
                continue
            names = ", ".join(f"{{{known}}}" for known in sorted(allowed)) or "-"
            problems.add(entry.place, "placeholder-unknown", name=f"{{{name}}}", names=names)
    for key, entry in ((x.key.casefold(), x) for _, x in entries if x.place.file in overlay.files):
        subject = key.replace(ALERT_TEXT, "alert-", 1)
        if (
            key.startswith(ALERT_TEXT)
            and subject not in texts
            and (meant := nearest(subject, texts))
        ):
            problems.warn(
                entry.place, "message-unknown", key=key, name=meant.replace("alert-", ALERT_TEXT, 1)
            )
    return texts


@cache
def _shipped(language: str, services: tuple[str, ...] | None) -> dict[str, str]:
    overlay = Overlay({}) if services is None else CORE.limited_to(services)
    return _read(overlay, language, Problems())


class _Shipped(Messages):
    def __contains__(self, key: str) -> bool:
        return self.find(key) is not None

    def keys(self) -> list[str]:
        return list(_shipped("en", None))


def shipped_messages() -> Messages:
    """English as shipped: for the command line, and for reports on a broken configuration."""
    return _Shipped(_shipped("en", ()))


def read_catalogues(overlay: Overlay, problems: Problems) -> Catalogues:
    languages = overlay.names("etc/messages")
    edited = [name for name in languages if f"etc/messages/{name}.ini" in overlay.files]
    texts = {name: _read(overlay, name, problems) for name in edited}
    english = _shipped("en", overlay.services)
    return Catalogues({"en": english, **texts}, languages, overlay.services)
