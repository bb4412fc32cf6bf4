"""Comments, which reach all who work on a record, and notes, which stay with their agent."""

import re
from datetime import timedelta

from bw.errors import Phrase, Refusal
from bw.model import clock
from bw.model.agent import Agent
from bw.model.masking import masked
from bw.model.record import DELETED, STATUS, Record
from bw.model.text import clean, skeleton
from bw.store.kept import comments
from bw.store.kept.comments import NOTE, REPLY, Comment
from bw.store.sqlite.database import Reader
from bw.workspace.agents.access import Access, Rights
from bw.workspace.records.draft import Context, Draft

LONGEST = 10_000  # characters
REPLIES_A_DAY = 5  # of mere prose, from one agent about one record


def takes_part(rights: Rights | None) -> bool:
    """An agent that was granted only some fields is not told what is said of the others."""
    return rights is not None and STATUS in rights.readable


async def visible(db: Reader, draft: Draft) -> list[Comment]:
    found = await comments.seen_by(db, draft.id, draft.context.actor.name)
    return [x for x in found if x.kind == NOTE or takes_part(draft.rights)]


def add(draft: Draft, text: str, kind: str = comments.COMMENT) -> list[Phrase]:
    """It is stored and passed on when the session finishes."""
    text = masked(clean(text.replace("\r\n", "\n")))
    if not text:
        raise Refusal("comment-empty")
    if len(text) > LONGEST:
        raise Refusal("value-too-long", length=len(text), limit=LONGEST)
    if kind != NOTE and not takes_part(draft.rights):
        raise Refusal("comment-forbidden", id=draft.id)
    draft.comments.append((text, kind))
    if kind == NOTE:
        return [Phrase("note-kept", id=draft.id, agent=draft.context.actor.name)]
    return [Phrase("comment-kept", id=draft.id)]


async def may_be_a_program(db: Reader, draft: Draft, text: str) -> bool:
    """Two auto-responders would answer each other for ever. A ticket's number makes no new text."""

    def wording(text: str) -> str:
        return skeleton(re.sub(r"\S*\d\S*", "", text))

    since = clock.timestamp(draft.context.now - timedelta(days=1))
    own = [
        x
        for x in await visible(db, draft)
        if x.kind == REPLY and x.agent == draft.context.actor.name
    ]
    repeats = any(wording(x.text) == wording(text) for x in own)
    return repeats or sum(x.at > since for x in own) >= REPLIES_A_DAY


def audience(record: Record, context: Context, earlier: list[Comment]) -> list[Agent]:
    """The owner, agencies that it was handed to, grantees, and whoever has commented before."""
    involved = {record.owner, *record.grants, *(x.agent for x in earlier)}
    found = []
    for agent in context.directory.active:
        access = Access(agent, context.config)
        works_on_it = agent.name in involved or (
            record.status != DELETED and access.was_handed(record)
        )
        if works_on_it and agent.name != context.actor.name and takes_part(access.rights(record)):
            found.append(agent)
    return found
