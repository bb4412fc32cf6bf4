"""Choosing among a mail's attachments."""

from bw.errors import Refusal, suggestion
from bw.formats.detect import detect
from bw.formats.marc.iso2709 import looks_like_marc
from bw.mail.reading import Attachment
from bw.model.fields import Kind
from bw.workspace.configuration import Configuration

_MEDIA_TYPES = {"html": "text/html", "json": "application/json"}


class Attachments:
    """Each command without a file name takes the next attachment that suits it best."""

    def __init__(self, attachments: list[Attachment], config: Configuration) -> None:
        self._all = attachments
        self._config = config
        self._taken: set[int] = set()
        self._detected = [detect(item.data) for item in attachments]

    @property
    def unused(self) -> list[tuple[str, Attachment]]:
        """The attachments that no command took, each with the view that it seems to hold."""
        pairs = enumerate(zip(self._detected, self._all, strict=True))
        return [pair for index, pair in pairs if index not in self._taken]

    def take(self, view: str, filename: str, record_id: str) -> Attachment:
        if filename and self._all:
            return self._take_named(filename)
        free = [index for index in range(len(self._all)) if index not in self._taken]
        scores = {index: self._suitability(index, view, record_id) for index in free}
        if not free or (len(free) > 1 and not any(scores.values())):
            raise Refusal(
                "attachment-ambiguous" if free else "attachment-missing", view=view.upper()
            )
        return self._take(max(free, key=scores.__getitem__))

    def take_record(self) -> tuple[str, Attachment] | None:
        """Take the next attachment that is evidently a record, and name its view."""
        for index, item in enumerate(self._all):
            labelled = (f.view for f in self._config.fields if f.media_type == item.media_type)
            view = next(labelled, "") if looks_like_marc(item.data) else ""
            if index not in self._taken and (view := view or self._detected[index]):
                return view, self._take(index)
        return None

    def _take(self, index: int) -> Attachment:
        self._taken.add(index)
        return self._all[index]

    def _take_named(self, filename: str) -> Attachment:
        names = [item.filename for item in self._all]
        for index, name in enumerate(names):
            if name.casefold() == filename.strip('"').casefold():
                return self._take(index)
        raise Refusal("attachment-unknown", file=filename, hint=suggestion(filename, names))

    def _suitability(self, index: int, view: str, record_id: str) -> int:
        item, field = self._all[index], self._config.document_field(view)
        labelled = item.media_type == (field.media_type if field else _MEDIA_TYPES.get(view))
        marc = field is not None and field.kind is Kind.MARC and looks_like_marc(item.data)
        format_fits = 4 * labelled + 2 * (self._detected[index] == view) + marc
        same_kind = self._detected[index] in (view, "") or labelled
        named = record_id in item.filename.upper() or record_id.encode() in item.data[:20_000]
        return format_fits + 8 * (same_kind and named)
