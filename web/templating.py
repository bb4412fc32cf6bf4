"""Pages from templates. A site's own, in its directory `templates`, come first."""

import logging
import re
from collections.abc import Iterable
from importlib.resources import files
from pathlib import Path

import jinja2

from bw.config.services import folder_of
from bw.errors import Failure, Phrase
from bw.model.languages import language_of
from bw.model.record import Value
from bw.model.text import capitalised
from bw.workspace.labelled.form import Labels

from .guards import form_token
from .visit import Page, Tab, Visit

log = logging.getLogger("bwmaild")
_WEB_ADDRESS = re.compile(r"https?://[^\s\\]+", re.I)


def shipped(name: str) -> bytes:
    return (files(__package__) / "templates" / name).read_bytes()


def _shipped_template(name: str) -> str | None:
    try:
        return shipped(name).decode()
    except OSError:
        return None


def _link(value: Value) -> str:
    """Only the web's own schemes become links, whatever was stored."""
    text = f"https://doi.org/{value.text}" if value.scheme == "DOI" else value.text
    return text if _WEB_ADDRESS.fullmatch(text) else ""


def _moment(timestamp: str) -> str:
    return re.sub(r"^(\d{4}-\d\d-\d\d)T(\d\d:\d\d):\d\dZ$", r"\1 \2 UTC", timestamp)


def _language_name(tag: str, reader: str = "") -> str:
    try:
        name = language_of(tag).display_name(reader or tag)
    except (ValueError, LookupError):
        return tag
    return capitalised(name)


def _is_offered(tab: Tab, visit: Visit) -> bool:
    if not visit.is_known:
        return tab.is_public
    return not tab.powers or any(map(visit.access.may, tab.powers))


def _environment(*loaders: jinja2.BaseLoader) -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.ChoiceLoader([*loaders, jinja2.FunctionLoader(_shipped_template)]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"link": _link, "moment": _moment, "language": _language_name}
    environment.tests["failure"] = lambda phrase: isinstance(phrase, Failure)
    environment.tests["request"] = lambda status: status.endswith("-requested")
    return environment


class Templates:
    def __init__(
        self, folder: Path, services: Iterable[str] = (), tabs: Iterable[Tab] = ()
    ) -> None:
        self._folder = folder
        self._tabs = sorted(tabs, key=lambda tab: tab.position)
        self._of_services = [str(folder_of(name) / "templates") for name in services]
        self._plain = _environment(jinja2.FileSystemLoader(self._of_services))
        self._own = self._plain
        self._names: list[Path] = []

    def asset(self, name: str) -> bytes:
        own = self._folder / name
        return own.read_bytes() if own.is_file() else shipped(name)

    def _path_of(self, alert_id: str) -> str:
        paths = (tab.path for tab in self._tabs if tab.ids and re.fullmatch(tab.ids, alert_id))
        return f"{next(paths, '/records')}/{alert_id}"

    def render(self, page: Page, visit: Visit) -> str:
        def say(text: Phrase | str, /, **values: object) -> str:
            return visit.say.render(text) if isinstance(text, Phrase) else visit.say(text, **values)

        labels = Labels(visit.config, visit.language)
        data = {
            "visit": visit,
            "t": say,
            "url": visit.url,
            "label": labels.word,
            "status_name": labels.status,
            "tabs": [tab for tab in self._tabs if _is_offered(tab, visit)],
            "path_of": self._path_of,
            "token": form_token(visit),
            "notes": visit.memory.take_notes(visit.agent.name, visit.query.get("done", "")),
            **page.data,
        }
        if (names := sorted(self._folder.glob("*.html"))) != self._names:
            loader = jinja2.FileSystemLoader([self._folder, *self._of_services])
            self._own, self._names = _environment(loader), names
        try:
            return self._own.get_template(f"{page.template}.html").render(data)
        except Exception as error:
            if not names:
                raise
            log.error(
                "The site's templates fail on %s.html, so the shipped are used: %r",
                page.template,
                error,
            )
            return self._plain.get_template(f"{page.template}.html").render(data)
