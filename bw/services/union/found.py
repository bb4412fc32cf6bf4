"""A record that a target gave, and the one record that several of them make."""

import io
import re
from dataclasses import replace
from typing import NamedTuple

from bw.config.targets import LOCAL
from bw.errors import Phrase, Refusal
from bw.formats.checking import Checked
from bw.formats.converting import core_values
from bw.formats.incoming import Incoming, Source
from bw.formats.marc.record import data_field
from bw.formats.reading import read_single
from bw.formats.report import not_taken, summarised
from bw.formats.tables import Crosswalks
from bw.model import clock
from bw.model.record import TITLE, UNIMARC, Origin, Record
from bw.store.database import Reader
from bw.workspace import enhancing, status, uploads
from bw.workspace.access import Rights
from bw.workspace.changes import value_changes
from bw.workspace.conversions import settle
from bw.workspace.draft import Context, Draft
from bw.workspace.look_alikes import traits_of
from bw.workspace.matching import clues
from bw.workspace.matching.comparing import compare
from bw.workspace.matching.traits import Traits

_LARGEST = 2**19  # bytes of a record
_ADVANCE = {"MARC21": "8", "UNIMARC": "2"}  # leader/17 of a record made before publication
# Codes, control numbers and local fields, in most formats and in UNIMARC.
_NOT_CATALOGUING = re.compile("00|0[34]|8[5-9]|9"), re.compile("00|03|1|8|9")


class Raw(NamedTuple):
    target: str
    syntax: str
    charset: str
    data: bytes


class Found:
    """Raises a Refusal if the record cannot be read."""

    def __init__(self, raw: Raw, crosswalks: Crosswalks) -> None:
        if len(raw.data) > _LARGEST:
            raise Refusal("found-too-large", limit=_LARGEST >> 10)
        self.raw, self.target = raw, raw.target
        syntax = raw.syntax if raw.data[:1] != b"<" else ""
        source = Source(io.BytesIO(raw.data), raw.target, syntax, raw.charset)
        self.incoming: Incoming = read_single(source, crosswalks)
        self.checked: Checked = core_values(self.incoming, crosswalks)
        self.values = self.checked.valid
        if not self.texts(TITLE):
            raise Refusal("no-title")
        self.traits = Traits(self.values, clues.of_incoming(self.incoming, crosswalks))

    def texts(self, *names: str) -> list[str]:
        return [value.text for value in self.values if value.name in names]

    @property
    def label(self) -> str:
        return f"{self.target} {self.incoming.id}".strip()

    @property
    def worth(self) -> tuple[bool, bool, bool, int]:
        """The best is undamaged MARC, made from the book itself, with most kinds of field."""
        marc, name = self.incoming.marc, self.incoming.document
        is_sound = not self.incoming.withdrawn and not any("\ufffd" in x.text for x in self.values)
        if marc is None:
            return is_sound, False, False, len(self.values)
        tags = {
            field.tag
            for field in marc.fields
            if not _NOT_CATALOGUING[name == UNIMARC].match(field.tag)
        }
        return (
            is_sound,
            True,
            marc.leader[17] != _ADVANCE.get(name),
            3 * len(tags) + len(self.values),
        )


def _citing(sources: list[Found], crosswalks: Crosswalks) -> Incoming:
    """The best of them, with the numbers of the others in 035."""
    best = replace(sources[0].incoming, id="")
    cited = [x for x in sources[1:] if x.incoming.id and x.target != LOCAL]
    if best.marc and cited and not crosswalks.flavour(best.document).is_pica:
        best.marc, best.data = best.marc.copy(), b""
        for other in cited:
            field = data_field("035", "  ", [("a", f"({other.target}){other.incoming.id}")])
            if field not in best.marc.fields:
                best.marc.insert(field)
    return best


async def _fill(db: Reader, draft: Draft, sources: list[Found]) -> list[Phrase]:
    """The best comes first, and the others give it what it lacks."""
    incoming = _citing(sources, draft.context.config.crosswalks)
    said = await uploads.take(db, draft, incoming, sources[0].checked, listing=False)
    for other in sources[1:]:
        said += [
            Phrase("taken-from", change=change, source=other.label)
            for change in value_changes([], enhancing.add_lacking(draft, other.values))
        ]
    settle(draft)
    return said


async def merged(
    db: Reader, sources: list[Found], record_id: str, context: Context
) -> tuple[Draft, list[Phrase]]:
    """Return a record that is stored nowhere, and what it has from which source."""
    everything = frozenset(field.name for field in context.config.fields)
    record = Record(record_id, clock.timestamp(context.now), context.actor.name)
    draft = Draft(record, context, Rights(everything, everything, manages=False))
    return draft, [*await _fill(db, draft, sources), *draft.notes]


def _can_take_marc(draft: Draft, best: Found) -> bool:
    """Then it gets the cataloguer's other fields too."""
    record, rights = draft.record, draft.rights
    is_uncatalogued = all(
        x.origin is Origin.GENERATED
        for name, x in record.documents.items()
        if name not in draft.context.config.fields.sgml
    )
    writes_all = all(
        map(rights.may_write, (best.incoming.document, *draft.context.config.fields.core))
    )
    return bool(best.incoming.marc) and is_uncatalogued and writes_all


async def _enhance(db: Reader, draft: Draft, sources: list[Found]) -> list[Phrase]:
    settle(draft)
    own, best = draft.record.values, sources[0]
    kept_in: list[Phrase] = summarised(best.incoming.losses, Phrase("into-fields"))
    if _can_take_marc(draft, best):
        draft.sender_is_current = True
        incoming = _citing(sources, draft.context.config.crosswalks)
        await uploads.take(db, draft, incoming, best.checked, listing=False)
        draft.record.values, draft.sender_is_current = own, False
        kept_in = [Phrase("change-document", field=incoming.document)]
    for source in sources:
        enhancing.add_lacking(draft, source.values)
    changes = value_changes(own, draft.record.values)
    return [*changes, *enhancing.passed_over(draft, best.values), *kept_in]


def _doubt(draft: Draft, best: Found) -> str:
    config = draft.context.config
    own = traits_of(draft.record, draft.rights, config.crosswalks)
    verdict = compare(own, best.traits, config.weights)
    is_other = verdict.keeps_apart or (
        verdict.speaks_against(config.weights) and verdict.points < config.weights.warning
    )
    return verdict.reason(config.messages[draft.context.actor.language]) if is_other else ""


async def copy(
    db: Reader, draft: Draft, sources: list[Found], *, unseen: bool = False
) -> list[Phrase]:
    """Fill a new record, or give one that has content what it lacks.

    An agent that has not seen the result gets it only if it is of the same publication.
    """
    if not (foreign := [source for source in sources if source.target != LOCAL]):
        raise Refusal("copy-own", id=sources[0].incoming.id)
    status.require_editable(draft)
    if (doubt := draft.record.values and _doubt(draft, foreign[0])) and unseen:
        raise Refusal("copy-doubtful", id=draft.id, reason=doubt)
    labels = ", ".join(source.label for source in foreign)
    with draft.all_or_nothing():
        said = await (_enhance if draft.record.values else _fill)(db, draft, foreign)
    draft.note_source(f"copy {labels}")
    best, said = foreign[0], [Phrase("merge-doubtful", reason=doubt)] * bool(doubt) + said
    wrong = [not_taken(loss) for loss in best.checked.losses if loss.wrong]
    return [
        Phrase("copied", id=draft.id, sources=labels),
        *said,
        *best.incoming.warnings[:5],
        *wrong,
    ]
