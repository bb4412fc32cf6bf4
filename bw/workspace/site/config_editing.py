"""Editing a site's tables and texts. bw.ini, plug-ins and templates are out of reach here."""

import asyncio
import hashlib
import re
from collections.abc import Mapping
from pathlib import Path

from bw.config.ini import Problems
from bw.config.site import Overlay, shipped_files
from bw.errors import Refusal
from bw.model import clock
from bw.model.agent import Agent
from bw.model.decoding import decode
from bw.store import configurations, disk, journal
from bw.workspace.agents.access import Access
from bw.workspace.site.config_warnings import find_warnings
from bw.workspace.site.configuration import BrokenConfiguration, read_configuration
from bw.workspace.workspace import Workspace

_EDITABLE = re.compile(
    r"(?:etc/(?:events|fields|roles|statuses|layouts)|etc/messages/[a-z]{2,3}(?:-[a-z0-9]{2,8})?"
    r"|mappings/[a-z][a-z0-9_-]{0,40})\.ini"
)


def text_of(data: bytes) -> str:
    return decode(data).text.replace("\r\n", "\n")


def digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:16]


class Editor:
    def __init__(self, workspace: Workspace, actor: Agent) -> None:
        Access(actor, workspace.config).require("configure")
        self._workspace = workspace
        self._actor = actor

    def files(self) -> dict[str, bool]:
        """Each file, and whether the site has settings of its own in it."""
        own = self._workspace.site.overlay().files
        paths = sorted(filter(_EDITABLE.fullmatch, {*shipped_files(), *own}))
        return {x: bool(re.search(r"^\s*[^\s#;\[]", text_of(own.get(x, b"")), re.M)) for x in paths}

    def read(self, path: str) -> str:
        if not _EDITABLE.fullmatch(path):
            raise Refusal("file-not-editable", file=path)
        return text_of(self._workspace.site.overlay().files.get(path, b""))

    async def versions(self, path: str) -> list[configurations.FileVersion]:
        return await configurations.versions_of(self._workspace.store.reader, path)

    async def check(self, path: str, text: str) -> Problems:
        self.read(path)
        overlay = Overlay({**self._workspace.site.overlay().files, path: text.encode()})
        problems = Problems()
        try:
            config = await asyncio.to_thread(read_configuration, overlay, problems)
        except BrokenConfiguration:
            return problems
        if not Access(self._actor, config).may("configure"):
            raise Refusal("locks-you-out")
        problems += find_warnings(overlay, config, await self._workspace.directory())
        return Problems(problem for problem in problems if problem.place.file == path)

    async def save(self, path: str, text: str, based_on: str) -> Problems:
        """Write the file, unless a problem is fatal. `based_on` is the digest of what was shown."""
        workspace, problems = self._workspace, await self.check(path, text)
        if problems.fatal:
            return problems
        await workspace.reload()  # so that an edit on disk is kept as a version
        async with workspace.store.write() as tx:
            if digest(self.read(path)) != based_on:
                raise Refusal("file-changed")
            files, at = {**workspace.site.overlay().files, path: text.encode()}, clock.timestamp()
            await configurations.add(tx, files, at, self._actor.name)
            await journal.log(tx, at, "configuration", path, agent=self._actor.name)
            _replace(workspace.site.root / path, text.encode())
        await workspace.reload()
        return problems


def changed(old: Mapping[str, bytes], new: Mapping[str, bytes]) -> list[str]:
    return [path for path in sorted({*old, *new}) if old.get(path) != new.get(path)]


async def revert(workspace: Workspace, files: Mapping[str, bytes]) -> list[str]:
    """Make these the site's files. A broken edit is no version, so it is kept as NAME.rejected."""
    read_configuration(Overlay(files))
    root, present = workspace.site.root, workspace.site.overlay().files
    writes = {path: files.get(path) for path in changed(present, files)}
    for path in set(changed(present, workspace.overlay.files)) & set(writes) & set(present):
        writes = {f"{path}.rejected": present[path], **writes}
    async with workspace.store.write() as tx:
        if paths := changed(workspace.overlay.files, files):
            await configurations.add(tx, files, at := clock.timestamp(), "command line")
            await journal.log(tx, at, "configuration", f"reverted {', '.join(paths)}")
        for path, data in writes.items():
            _replace(root / path, data)
    return list(writes)


def _replace(path: Path, data: bytes | None) -> None:
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    path = next((x for x in path.parent.iterdir() if x.name.lower() == path.name), path)
    if data is None:
        path.unlink()
    else:
        (draft := path.with_name(f".{path.name}.new")).write_bytes(data)
        disk.put_in_place(draft, path)
