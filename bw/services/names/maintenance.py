"""Telling a maintenance suite that our lists have changed, and hearing that its own have."""

import hashlib
import hmac
import json
import re
import time
from functools import partial
from ipaddress import ip_address
from urllib.parse import urlsplit

from lxml import etree

from bw.config.ini import Problems
from bw.errors import Refusal
from bw.formats.markup import parsing
from bw.model import clock
from bw.services.names import answers, state
from bw.services.names.persons import Reading
from bw.services.protocols import markup
from bw.services.protocols.asking import garbled, in_own_thread
from bw.services.protocols.clients import password_in
from bw.store import journal
from bw.workspace import fetching
from bw.workspace.workspace import Workspace

_RETRY_SECONDS, _MOST_PROVIDERS = 60, 500


def _login(workspace: Workspace) -> dict[str, str]:
    suite = workspace.config.providers.maintenance
    password = password_in(workspace.site, suite.password_file)
    return fetching.basic_login(suite.user, password) if password else {}


def is_suite(workspace: Workspace, peer: str, authorization: str) -> bool:
    """It must both call from one of its addresses and know the password."""
    try:
        address, expected = ip_address(peer), _login(workspace).get("Authorization", "")
    except (ValueError, Refusal):
        return False
    is_listed = any(address in x for x in workspace.config.providers.maintenance.callers)
    given = authorization.encode(errors="replace")
    return is_listed and bool(expected) and hmac.compare_digest(expected.encode(), given)


async def _call(workspace: Workspace, url: str) -> bytes:
    known = fetching.Known(urlsplit(url).netloc, _login(workspace), (200, 204))
    return (
        await in_own_thread(partial(fetching.fetch, url, workspace.config.settings, known))
    ).data


def _providers(root: etree._Element, workspace: Workspace) -> str:
    listed, problems = {}, Problems()
    for element in root.findall("provider"):
        if not re.fullmatch(r"[\w-]+", name := element.get("name", "")):
            raise Refusal("provider-name", name=name)
        texts = {key: element.findtext(key, "") for key in (*answers.SHARED_KEYS, "password")}
        if texts["address"]:  # one that sends its files itself needs the admin's consent
            listed[name] = {key: " ".join(x.split()) for key, x in texts.items() if x.strip()}
    if len(listed) > _MOST_PROVIDERS:
        raise Refusal("too-many-values", limit=_MOST_PROVIDERS)
    state.from_suite(text := json.dumps(listed), workspace.config.providers.defaults, problems)
    for problem in (x for x in problems if x.fatal):
        raise Refusal.of(problem.phrase)
    return text


async def hear(workspace: Workspace, kind: str, file: str) -> None:
    """Fetch the list that the suite announces. A faulty one changes nothing."""
    suite = workspace.config.providers.maintenance.suite
    if not suite or not re.fullmatch(r"\w[\w.-]{0,99}", file, re.ASCII):
        raise Refusal("notify-malformed")
    data = await _call(workspace, f"{suite.rstrip('/')}/{file}")
    root = parsing.without_namespaces(markup.foreign(data))
    if root.tag != {"configuration": "providers", "status": "servers"}[kind]:
        raise garbled(root.tag)
    down = (x for x in root.findall("server") if x.get("status", "").lower() == "offline")
    told: dict[str, object] = {"offline": [x.get("name", "").casefold() for x in down]}
    told = told if kind == "status" else {"providers": _providers(root, workspace)}
    async with workspace.store.write() as tx:
        await state.put(tx, state.SITE, **told)
        await journal.log(tx, clock.timestamp(), "names", f"{file} from the maintenance suite")


class Notifier:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._not_before: dict[str, float] = {}

    async def _tell(self, url: str, kind: str, file: str, digest: str) -> None:
        workspace = self._workspace
        try:
            await _call(workspace, f"{url}{'?&'['?' in url]}{kind}={file}")
        except Refusal as refusal:
            self._not_before[url] = time.monotonic() + _RETRY_SECONDS
            say = workspace.config.messages["en"]
            workspace.audit.alarm(
                "warning", say("provider-silent", name=url, reason=refusal.phrase)
            )
        else:
            async with workspace.store.write() as tx:
                await state.put(tx, url, **{kind: digest})

    async def tell_changes(self) -> bool:
        workspace, db = self._workspace, self._workspace.store.reader
        for url in workspace.config.providers.maintenance.notify:
            for kind, (file, make) in answers.LISTS.items():
                digest = hashlib.sha256(
                    await make(await Reading.of(db, workspace.config))
                ).hexdigest()
                is_news = (await state.of(db, url)).get(kind) != digest
                if is_news and self._not_before.get(url, 0) < time.monotonic():
                    await self._tell(url, kind, file, digest)
        return False
