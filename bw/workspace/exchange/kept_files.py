"""Keeping a publication, a cover or a title page with its record."""

import json
import re
from typing import IO

from bw.config.ini import one_of
from bw.config.settings import FILE_KINDS
from bw.errors import Phrase, Refusal
from bw.formats.publications.media_types import PICTURES, media_type_of
from bw.formats.publications.paperwork import is_cover
from bw.model import clock
from bw.model.record import MERGE_GAVE, NBA_ACCEPTED, NBA_COMPLETE, TITLE, Record
from bw.model.text import fold, one_line
from bw.store import disk, journal
from bw.store.kept import files
from bw.store.kept.files import File
from bw.store.sqlite.database import Reader
from bw.workspace.records import status
from bw.workspace.records.draft import Draft
from bw.workspace.session import Session
from bw.workspace.site.configuration import Configuration

PUBLICATION, COVER, TITLE_PAGE = FILE_KINDS
MOST_FILES = 50  # with one record
_LONGEST_NAME = 150


def _may_read(draft: Draft) -> bool:
    """A file shows what the fields say, so it takes the right to read them all."""
    return draft.rights.readable >= {*draft.context.config.fields.core}


async def _with_merged(db: Reader, record: Record) -> list[File]:
    """A file stays with the record that a merge sets aside, so that `unmerge` gives it back."""
    ids = [record.id, *json.loads(record.admin.get(MERGE_GAVE, "{}"))]
    return [file for record_id in ids for file in await files.of_record(db, record_id)]


async def visible(db: Reader, draft: Draft) -> list[File]:
    """A service's files, which have a kind of their own, are not among them."""
    found = await _with_merged(db, draft.record) if _may_read(draft) else []
    return [x for x in found if x.kind in FILE_KINDS]


async def public(db: Reader, record: Record, config: Configuration) -> list[File]:
    is_published = record.status in (NBA_ACCEPTED, NBA_COMPLETE)
    found = await _with_merged(db, record) if is_published else []
    return [x for x in found if x.kind in config.settings.files_public]


def named(kept: list[File], name: str) -> File:
    wanted = name.strip('"').casefold()
    if found := next((x for x in kept if x.name.casefold() == wanted), None):
        return found
    raise Refusal("file-not-kept", file=name, names=", ".join(x.name for x in kept) or "-")


def cover_among(kept: list[File]) -> File | None:
    return next((x for x in reversed(kept) if x.kind == COVER and x.media_type in PICTURES), None)


def require_attachable(draft: Draft) -> None:
    status.require_editable(draft)
    draft.rights.require_write(TITLE)


def _require_own(draft: Draft, file: File) -> None:
    if file.agent != draft.context.actor.name and not draft.context.access.may("write-all"):
        raise Refusal("file-forbidden", file=file.name, agent=file.agent)


def kind_of(typed: str, name: str, media_type: str) -> str:
    if typed:
        return one_of(*FILE_KINDS)(re.sub(r"(?i)^title.?page$", TITLE_PAGE, typed))
    if re.search(
        r"title.?page|page.de.titre|titel(?:blatt|pagina)|tittelside|portadilla", fold(name)
    ):
        return TITLE_PAGE
    return COVER if is_cover(name) or media_type.startswith("image/") else PUBLICATION


async def store(
    session: Session, record_id: str, kind: str, name: str, media_type: str, content: IO[bytes]
) -> File:
    """Within the agent's quota, but without a look at its rights."""
    tx, actor, size = session.tx, session.context.actor.name, content.seek(0, 2)
    used, quota = await files.size_by(tx, actor), session.context.config.settings.files_quota
    if used + size > quota:
        sizes = {"size": disk.size(size), "used": disk.size(used), "quota": disk.size(quota)}
        raise Refusal("quota-full", file=name, **sizes)
    file = File(actor, kind, name, media_type, size, "", clock.timestamp())
    return await files.add(tx, record_id, file, content)


async def _log(session: Session, draft: Draft, text: str) -> None:
    agent, mail = session.context.actor.name, session.cause.mail
    await journal.log(
        session.tx, clock.timestamp(), "document", text, agent=agent, mail=mail, record=draft.id
    )


async def attach(
    session: Session, draft: Draft, name: str, content: IO[bytes], kind: str = ""
) -> Phrase:
    """The record must be stored, and `require_attachable` met. A file of that name is replaced."""
    name = one_line(re.split(r"[/\\]", name)[-1]).strip(". ")[-_LONGEST_NAME:] or "file"
    if not content.seek(0, 2):
        raise Refusal("file-empty", file=name)
    media_type, kept = media_type_of(content), await visible(session.tx, draft)
    former = [x for x in kept if x.name.casefold() == name.casefold()]
    if len(kept) - len(former) >= MOST_FILES:
        raise Refusal("too-many-files", limit=MOST_FILES)
    kind = kind_of(kind, name, media_type)
    async with session.tx.savepoint():
        for file in former:
            _require_own(draft, file)
            await files.remove(session.tx, file)
        file = await store(session, draft.id, kind, name, media_type, content)
    await _log(session, draft, f"{kind} {name} attached, SHA-256 {file.sha256}")
    return Phrase("file-replaced" if former else "file-attached", id=draft.id, file=described(file))


async def detach(session: Session, draft: Draft, name: str) -> Phrase:
    require_attachable(draft)
    _require_own(draft, file := named(await visible(session.tx, draft), name))
    await files.remove(session.tx, file)
    await _log(session, draft, f"{file.kind} {file.name} detached")
    return Phrase("file-detached", id=draft.id, file=file.name)


def described(file: File) -> Phrase:
    kind = Phrase(f"label-file-{file.kind}")
    return Phrase("file-described", file=file.name, kind=kind, size=disk.size(file.size))
