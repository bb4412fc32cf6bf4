"""What is remembered from one page to the next. A restart forgets it, and the pages say so."""

import asyncio
import secrets
import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field

from bw.errors import Phrase, Refusal
from bw.mail.mime.content import Attachment

_NOTES_KEPT, _UPLOAD_SECONDS, _UPLOAD_BYTES = 200, 3600, 2**28


@dataclass
class Upload:
    """A file between its preview and its import."""

    agent: str
    file: Attachment
    choices: dict[str, str]
    key: str = field(default_factory=lambda: secrets.token_hex(12))
    since: float = field(default_factory=time.monotonic)
    report: bytes = b""  # of its losses, in gzip's format
    is_done: bool = False
    running: "Running | None" = None
    total: int = 0  # of its records, once the preview has counted them


@dataclass
class Running:
    """The preview or the import of a long file."""

    is_preview: bool
    task: "asyncio.Task[dict[str, object]]" = field(init=False)
    done: Callable[[], Awaitable[int]] | None = None  # records, once it has begun

    def result(self) -> dict[str, object]:
        if self.task.cancelled():
            raise Refusal("upload-forgotten")
        return self.task.result()


class PageState:
    def __init__(self) -> None:
        self._notes: dict[tuple[str, str], list[Phrase]] = {}
        self._uploads: dict[str, Upload] = {}
        self._turns: dict[str, asyncio.Lock] = {}

    def turn_of(self, agent: str) -> asyncio.Lock:
        """One long upload at a time, so that no agent keeps the others waiting."""
        return self._turns.setdefault(agent, asyncio.Lock())

    def drop_previews(self, agent: str) -> None:
        """Those that are still being made. A newer one takes their place."""
        for upload in self._uploads.values():
            if upload.agent == agent and upload.running and upload.running.is_preview:
                upload.running.task.cancel()

    def keep_notes(self, agent: str, said: list[Phrase]) -> str:
        if not said:
            return ""
        self._notes[agent, key := secrets.token_hex(6)] = said
        for old in list(self._notes)[:-_NOTES_KEPT]:
            self._notes.pop(old, None)
        return key

    def take_notes(self, agent: str, key: str) -> list[Phrase]:
        return self._notes.pop((agent, key), [])

    def keep_upload(self, upload: Upload) -> None:
        room, since = _UPLOAD_BYTES, time.monotonic() - _UPLOAD_SECONDS
        for old in reversed(list(self._uploads.values())):
            room -= len(old.file.data) + len(old.report)
            is_running = old.running and not old.running.task.done()
            if (room < 0 or old.since < since) and not is_running:
                del self._uploads[old.key]
        self._uploads[upload.key] = upload

    def upload(self, agent: str, key: str) -> Upload:
        found = self._uploads.get(key)
        if found is None or found.agent != agent:
            raise Refusal("upload-forgotten")
        return found
