"""A file of MARC or PICA+ records, in any container."""

import re

from bw.errors import Phrase, Refusal, suggestion
from bw.formats.charsets.names import ENCODERS, UTF8
from bw.formats.format_names import CONTAINERS, PICA_CONTAINERS
from bw.formats.input.validation import check
from bw.formats.losses import Loss, not_read_back
from bw.formats.mapping_tables import Crosswalks
from bw.formats.marc.containers import marcjson, marcxml, mrk, pica
from bw.formats.marc.core.cataloguing import Cataloguing
from bw.formats.marc.core.unimarc_frame import Stamp
from bw.formats.marc.crosswalk.marc_losses import lose
from bw.formats.marc.flavour import Flavour
from bw.formats.marc.record import MarcRecord
from bw.formats.output.writer import (
    XML_DECLARATION,
    Framing,
    Outgoing,
    Sink,
    Writer,
    noting_presence,
)
from bw.model.record import MARC21, Value
from bw.model.text import skeleton

_AS_REFERENCE = re.compile(rb"&#x(?!0026;)[0-9A-F]{4,5};")
_TOLD_OTHERWISE = (
    "uniform",
    "open-access",
    "variant",
    "class",
)  # types without a place of their own


def not_shown(
    values: list[Value],
    record: MarcRecord,
    flavour: Flavour,
    crosswalks: Crosswalks,
    stamp: Stamp | None = None,
    work: Cataloguing | None = None,
) -> list[Loss]:
    """Name the core values that a MARC record does not give back."""
    if not values:
        return []
    hub, fields = crosswalks.unimarc, crosswalks.fields
    work = work or hub.catalogued(values, stamp)
    read, found = hub.read_both_ways(flavour.to_unimarc(record))
    checked = check(read, fields)
    found = [*found, *checked.valid, *checked.invalid]
    wanted, losses, shown = [], work.losses, set(found)
    numberings = {skeleton(value.qualifier("numbering")) for value in found}
    for value, source, _ in work.entries:
        if source and skeleton(value.qualifier("numbering")) not in {"", *numberings}:
            parts = ((key, source.qualifier(key)) for key in ("volume", "issue", "pages"))
            losses += [Loss(f"{source.name} {key.upper()}", text) for key, text in parts if text]
        if source and source not in shown:
            kept = {key: x for key, x in value.qualifiers.items() if source.qualifier(key) == x}
            is_plain = kept.get("type") in (fields[value.name].usual_type, *_TOLD_OTHERWISE)
            wanted.append(value._replace(qualifiers=kept | {"type": ""} if is_plain else kept))
    written = " ".join(text for field in record.fields for _, text in field.subfields)
    return losses + noting_presence(not_read_back(wanted, found), written)


def _note_references(record: MarcRecord, charset: str, losses: list[Loss]) -> None:
    reason = Phrase("loss-reference", charset=charset)
    for field in record.fields:
        for code, text in field.subfields:
            if not text.isascii() and _AS_REFERENCE.search(ENCODERS[charset](text)):
                lose(losses, field, code, text, reason)


def marc_writer(
    sink: Sink, flavour: Flavour, crosswalks: Crosswalks, container: str, charset: str
) -> Writer:
    containers = PICA_CONTAINERS if flavour.is_pica else CONTAINERS
    container = container or containers[0]
    if container not in containers:
        hint = suggestion("", containers)
        raise Refusal("container-unknown", container=container, format=flavour.name, hint=hint)
    if charset != UTF8 and (container != "iso2709" or charset != flavour.traits.legacy_charset):
        raise Refusal(
            "encoding-unlabelled", charset=charset, format=f"{flavour.name} ({container})"
        )
    namespace = marcxml.MARCXML if flavour.name == MARC21 else marcxml.MARCXCHANGE
    namespace = marcxml.PICAXML if flavour.is_pica else namespace

    def write(outgoing: Outgoing, losses: list[Loss]) -> bytes:
        hub = crosswalks.unimarc
        values, stamp = outgoing.values, outgoing.stamp
        work = None if outgoing.marc else hub.catalogued(values, stamp)
        record = outgoing.marc or flavour.from_unimarc(hub.build(values, stamp, work))
        losses += not_shown(values, record, flavour, crosswalks, stamp, work)
        if container == containers[0]:
            if charset != UTF8:
                _note_references(record, charset, losses)
            return flavour.encode(record, charset)
        record = flavour.labelled(record)
        if container == "xml":
            return marcxml.write(record, namespace, flavour.name, losses)
        if container == "binary":
            return pica.write(record, b"\x1d")
        return {"json": marcjson.write, "mrk": mrk.write, "plain": pica.write_plain}[container](
            record
        )

    start = XML_DECLARATION + f'<collection xmlns="{namespace}">\n'.encode()
    writer = Writer(
        sink, write, Framing(start, end=b"</collection>\n") if container == "xml" else None
    )
    writer.flavour, writer.charset, writer.takes_pieces = flavour, charset, True
    return writer
