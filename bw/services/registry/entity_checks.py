"""The rules of entities, checked when a session ends. Each change then awaits approval."""

from collections.abc import AsyncIterator
from contextlib import suppress

from bw.errors import Phrase, Refusal
from bw.model.agent import SYSTEM
from bw.model.ids import parse_id
from bw.model.record import APPROVED, DELETED, ENTITY_STATUSES, SUBMITTED, Record
from bw.model.text import shorten, skeleton
from bw.services.registry.entity_types import Property
from bw.store import imports, records, search
from bw.store.query import Term, words
from bw.store.sqlite.database import Transaction
from bw.workspace.events.events_and_actions import STATUS_PREFIX
from bw.workspace.records.draft import Context, Draft
from bw.workspace.records.requirements import require_met

_ANYONE = search.Visibility("", everything=True, business=())
_CANDIDATES = range(200)


def alias_key(name: str) -> str:
    """Under this, an agent's own name for an entity is remembered."""
    return f"entity:{name}"[:400]


class EntityCheck:
    def __init__(self, tx: Transaction, context: Context, drafts: dict[str, Draft]) -> None:
        self._tx = tx
        self._context = context
        self._drafts = drafts
        self._types = context.config.fields.entities

    async def _find(self, record_id: str) -> Record | None:
        draft = self._drafts.get(record_id)
        if draft is None:
            record = await records.load(self._tx, record_id)
        else:
            record = draft.stored if draft.refusal else draft.record
        return record if record and record.entity and record.status != DELETED else None

    def _is_known_to_actor(self, record: Record) -> bool:
        return APPROVED in record.reached or bool(self._context.access.rights(record))

    async def _matching(self, term: Term) -> list[str]:
        return (await search.select(self._tx, _ANYONE, [term], list(ENTITY_STATUSES), _CANDIDATES))[
            1
        ]

    async def _ways(self, text: str) -> AsyncIterator[tuple[list[str], bool]]:
        """Yield ids that a link may mean, the surest first, and whether their title must fit."""
        yield await imports.records_with(self._tx, self._context.actor.name, alias_key(text)), False
        with suppress(Refusal):
            yield [parse_id(text.rpartition("/")[2])], False
        yield list(self._drafts), True
        if words(text):
            yield await self._matching(Term((text,), ("title",), starts=True, ends=True)), True

    async def _resolved(self, text: str, link: Property) -> str:
        async for ids, by_title in self._ways(text):
            found = [
                record.id
                for record_id in ids
                if (record := await self._find(record_id))
                and record.entity == link.refers
                and self._is_known_to_actor(record)
                and not (by_title and skeleton(record.title) != skeleton(text))
            ]
            if len(found) == 1:
                return found[0]
            if found:
                break
        raise Refusal("entity-link", field=link.field, value=shorten(text, 100), type=link.refers)

    async def _link(self, draft: Draft) -> None:
        for link in (x for x in self._types[draft.record.entity].values() if x.refers):
            earlier = draft.stored.variants(link.field) if draft.stored else []
            values = [
                x if x in earlier else x._replace(text=await self._resolved(x.text, link))
                for x in draft.record.variants(link.field)
            ]
            draft.set_variants(link.field, list(dict.fromkeys(values)))

    async def _check(self, record: Record) -> None:
        for rule in self._types[record.entity].values():
            values, scheme = record.variants(rule.field), rule.mandatory_scheme
            fitting = [x for x in values if scheme in ("", x.scheme)]
            if scheme == "DDC":  # a subject may also be the heading of a class
                fitting = [x for x in fitting if x.text[:3].isdecimal()]
            if rule.mandatory and not fitting:
                raise Refusal("entity-lacks", field=rule.field + f" SCHEME={scheme}" * bool(scheme))
            if rule.single and len(values) > 1:
                raise Refusal("entity-single", field=rule.field)
            if rule.schemed and not all(value.scheme for value in values):
                schemes = ", ".join(self._context.config.fields[rule.field].schemes)
                raise Refusal("entity-scheme", field=rule.field, schemes=schemes)
            for value in values if rule.refers else []:
                if not (target := await self._find(value.text)):
                    raise Refusal(
                        "entity-link", field=rule.field, value=value.text, type=rule.refers
                    )
                _require_need(rule, target)

    async def _referrers(self, record: Record) -> AsyncIterator[tuple[Record, Property]]:
        for record_id in await self._matching(Term((record.id,))):
            if other := await self._find(record_id):
                for rule in self._types.get(other.entity, {}).values():
                    if rule.refers and record.id in (x.text for x in other.variants(rule.field)):
                        yield other, rule

    async def _note_referrers(self, draft: Draft) -> None:
        async for other, _ in self._referrers(draft.record):
            if self._is_known_to_actor(other):
                draft.notes.append(Phrase("entity-orphaned", id=draft.id, other=other.id))

    async def _vet(self, draft: Draft) -> None:
        await self._link(draft)
        await self._check(draft.record)
        if _is_fresh(draft) and draft.record.status not in (APPROVED, DELETED):
            require_met(draft, SUBMITTED)
        if not draft.is_new:
            async for _, rule in self._referrers(draft.record):
                _require_need(rule, draft.record)

    async def run(self) -> None:
        """Refuse each entity that breaks a rule, and then those that needed it."""
        passing = [draft for draft in self._drafts.values() if _is_touched(draft)]
        is_settled = False
        while not is_settled:
            is_settled = True
            for draft in passing[:]:
                try:
                    await self._vet(draft)
                except Refusal as refusal:
                    title = shorten(draft.record.title) or draft.record.entity
                    draft.refusal = Phrase("entity-refused", title=title, reason=refusal.phrase)
                    draft.notes, is_settled = [], False
                    passing.remove(draft)
        for draft in passing:
            await self._hand_on(draft)
        for draft in self._drafts.values():
            if draft.record.entity and _has_become(draft, DELETED):
                await self._note_referrers(draft)

    async def _hand_on(self, draft: Draft) -> None:
        record, context = draft.record, self._context
        may_approve = context.actor is SYSTEM or context.access.may("curate")
        if may_approve and record.status == APPROVED:
            for rule in (x for x in self._types[record.entity].values() if x.refers):
                for value in record.variants(rule.field):
                    if (target := await self._find(value.text)) and APPROVED not in target.reached:
                        draft.notes.append(Phrase("entity-awaits", id=draft.id, other=target.id))
        elif _is_fresh(draft):
            draft.set_status(SUBMITTED)
            draft.raise_event(STATUS_PREFIX + SUBMITTED)  # also if it waited already
            draft.notes.append(Phrase("entity-submitted", id=draft.id))


def _is_fresh(draft: Draft) -> bool:
    stored = draft.stored
    return stored is None or stored.status == DELETED or draft.record.values != stored.values


def _has_become(draft: Draft, status: str) -> bool:
    return draft.record.status == status and not (draft.stored and draft.stored.status == status)


def _is_touched(draft: Draft) -> bool:
    is_alive = draft.record.entity and draft.record.status != DELETED
    return bool(is_alive) and (_is_fresh(draft) or _has_become(draft, APPROVED))


def _require_need(rule: Property, target: Record) -> None:
    if rule.needs and not target.variants(rule.needs):
        raise Refusal("entity-needs", field=rule.field, title=target.title, needed=rule.needs)
