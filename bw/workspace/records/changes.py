"""What differs between two states of a record, in words."""

from bw.errors import Phrase
from bw.model.differences import without
from bw.model.qualifiers import as_options
from bw.model.record import Origin, Record, Value, by_field, changed_fields, freshness_field
from bw.model.text import shorten
from bw.workspace.agents.access import Rights
from bw.workspace.events.events_and_actions import UNWATCHED
from bw.workspace.records.draft import Draft


def _shown(value: Value) -> str:
    attributes = ", ".join(
        filter(None, (value.scheme, value.language, as_options(value.qualifiers)))
    )
    return shorten(value.text, 200) + (f" ({attributes})" if attributes else "")


def _change(name: str, old: str, new: str) -> Phrase:
    key = "change-replaced" if old and new else "change-added" if new else "change-removed"
    return Phrase(key, field=name, old=old, new=new)


def value_changes(before: list[Value], after: list[Value]) -> list[Phrase]:
    said = []
    old_groups, new_groups = by_field(before), by_field(after)
    for name in changed_fields(before, after):
        old, new = old_groups.get(name, []), new_groups.get(name, [])
        gone, come = without(old, new, repr), without(new, old, repr)
        if len(gone) == len(come) == 1:
            said.append(_change(name, _shown(gone[0]), _shown(come[0])))
        else:
            said += [_change(name, _shown(value), "") for value in gone]
            said += [_change(name, "", _shown(value)) for value in come]
        if not gone and not come:
            said.append(Phrase("change-order", field=name))
    return said


def record_changes(before: Record, after: Record, rights: Rights) -> list[Phrase]:
    """Describe the changes that an agent with these rights may know of."""
    said = value_changes(rights.visible(before.values), rights.visible(after.values))
    for name in rights.readable & {*before.documents, *after.documents}:
        old, new = before.documents.get(name), after.documents.get(name)
        if old != new and (new is None or new.origin is Origin.UPLOADED):
            said.append(Phrase("change-document" if new else "change-no-document", field=name))
    hidden = {*UNWATCHED, *map(freshness_field, after.documents)}
    for name in sorted(rights.readable & {*before.admin, *after.admin} - hidden):
        if (was := before.admin.get(name, "")) != (now := after.admin.get(name, "")):
            said.append(_change(name, was, now))
    if rights.manages:
        for name in sorted({*before.grants, *after.grants}):
            if before.grants.get(name) != after.grants.get(name):
                key = "change-granted" if name in after.grants else "change-revoked"
                said.append(Phrase(key, agent=name))
    return said


def require_writable(draft: Draft, before: list[Value], after: list[Value]) -> None:
    """Refuse a change of many values if the agent could not have made each by itself."""
    if draft.rights.writable:
        draft.require_usable(x for x in after if x.scheme and x not in before)
    if {value.name for value in before + after} <= draft.rights.writable & draft.rights.readable:
        return
    for value in without(before, after, repr) + without(after, before, repr):
        draft.rights.require_write(value.name, value.scheme)
    staying = set(before) & set(after)
    old, new = ([value for value in values if value in staying] for values in (before, after))
    for name in changed_fields(old, new):  # their order
        draft.rights.require_write(name, "")
