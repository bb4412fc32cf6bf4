"""Choosing among a mail's attachments."""

import re
from collections.abc import Callable, Sequence
from copy import copy, deepcopy
from itertools import islice

from bw.errors import Phrase, Refusal, suggestion
from bw.formats.format_names import CORE_FORMATS, MARC21_FORMATS, PUBLICATIONS, READ_ONLY, SYNONYMS
from bw.formats.input.file_kinds import kind_of
from bw.formats.input.incoming import Incoming
from bw.formats.input.reading import read_plain, read_records
from bw.formats.input.view_detection import view_of
from bw.formats.publications import reading as publications
from bw.mail.mime.content import Attachment
from bw.model.fields import Kind
from bw.workspace.site.configuration import Configuration

_IESR = re.compile(rb"<(?:iesr:|rslpcd:|iesrDescription)")
MOST_PUBLICATIONS = 10
_RECORD_FILES = (".csv", ".tsv", ".xls", ".xlsx", ".ods", ".mrc")


class Attachments:
    """Each command without a file name takes the next attachment that suits it best."""

    def __init__(
        self,
        attachments: list[Attachment],
        config: Configuration,
        pictures: Sequence[Attachment] = (),
    ) -> None:
        self._pictures = list(pictures)
        self._all = attachments
        self._config = config
        self._taken: set[int] = set()
        self._detected = [view_of(item.source(), config.crosswalks) for item in attachments]
        # EPUBs, PDFs and Word forms, which make a record only where nothing else in the mail does.
        self._publications: dict[int, Incoming] = {}
        self._refused: dict[int, Phrase] = {}
        self._views = list(self._detected)
        for index, item in enumerate(attachments):
            try:
                self._look_at(index, item)
            except Refusal as refusal:
                self._detected[index], self._refused[index] = "", refusal.phrase
        self._all_pictures, self._all_publications = list(pictures), dict(self._publications)

    def _look_at(self, index: int, item: Attachment) -> None:
        """This takes a while for each file, so only the first few are read."""
        view, crosswalks = self._detected[index], self._config.crosswalks
        extension = item.filename.rpartition(".")[2].upper()
        if not view and extension in ("EPUB", "DOCX") and item.data.startswith(b"PK"):
            raise Refusal("file-damaged", format=extension)
        if view not in (*PUBLICATIONS, "docx") or kind_of(item.source(), crosswalks) != view:
            return  # an archive of them is imported
        if len(self._publications) + len(self._refused) >= MOST_PUBLICATIONS:
            raise Refusal("too-many-publications", limit=MOST_PUBLICATIONS)
        if view == "docx":
            found = list(islice(read_plain(item.source(), crosswalks), 2))
        else:
            found = [publications.describe(item.source(), view, crosswalks)]
        if len(found) == 1:
            self._detected[index], self._publications[index] = "", found[0]
            found[0].file = item.filename

    @property
    def publications(self) -> list[tuple[Attachment, Incoming]]:
        """Those that no command has read. What was typed into a form comes first."""
        order = sorted(self._publications, key=lambda index: self._views[index])
        return [(self._all[index], self._publications[index]) for index in order]

    def use_up(self, file: Attachment, *, keep: bool) -> None:
        """Take a publication for its values. With `keep`, a command can still take the file."""
        index = self._index(file)
        del self._publications[index]
        self._taken |= set() if keep else {index}

    @property
    def state(self) -> list[list[int]]:
        """What commands have taken so far, for `restore`."""
        pictures = [n for n, x in enumerate(self._all_pictures) if x in self._pictures]
        return [sorted(self._taken), [*self._publications], pictures]

    def afresh(self) -> "Attachments":
        """A copy for another run, of one from which nothing was taken. No file is read again."""
        own = copy(self)
        own._all_publications = deepcopy(self._all_publications)
        own.restore(self.state)
        return own

    def restore(self, state: list[list[int]]) -> None:
        taken, unread, pictures = state
        self._taken = set(taken)
        self._publications = {n: x for n, x in self._all_publications.items() if n in unread}
        self._pictures = [self._all_pictures[n] for n in pictures]

    def why_unused(self, file: Attachment) -> Phrase | None:
        index = self._index(file)
        if index in self._titled:
            return Phrase("publication-beside")
        if index in self._publications:
            return Phrase("publication-untitled")
        return self._refused.get(index)

    def _index(self, file: Attachment) -> int:
        return next(n for n, item in enumerate(self._all) if item is file)

    @property
    def _titled(self) -> list[int]:
        found = self._publications.items()
        return [n for n, x in found if n not in self._taken and publications.has_title(x)]

    @property
    def hold_publications(self) -> bool:
        return bool(self._titled)

    @property
    def hold_form_and_book(self) -> bool:
        views = [self._views[index] for index in self._titled]
        return views.count("docx") == 1 < len(views) and not self.hold_records

    @property
    def unused(self) -> list[tuple[str, Attachment]]:
        """The attachments that no command took, each with the view that it seems to hold."""
        pairs = enumerate(zip(self._detected, self._all, strict=True))
        return [pair for index, pair in pairs if index not in self._taken]

    @property
    def hold_records(self) -> bool:
        """A file that is plainly meant as records counts too, so that the reply says why not."""
        return any(
            self._describes_itself(item)
            if view == "html"
            else view or item.filename.lower().endswith(_RECORD_FILES)
            for view, item in self.unused
        )

    @property
    def hold_entities(self) -> bool:
        return any(_IESR.search(item.data, 0, 4096) for _, item in self.unused)

    def _describes_itself(self, page: Attachment) -> bool:
        """Mail programs attach pieces of the body as pages, and people attach what they read."""
        found = list(read_records(page.source(), self._config.crosswalks))
        general = any(warning.key == "html-general" for x in found for warning in x.warnings)
        return not general and not any(x.fault for x in found)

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
        for index, view in enumerate(self._detected):
            if view and index not in self._taken:
                return view, self._take(index)
        return None

    def take_all(self, filename: str) -> list[Attachment]:
        """Take one file by name, or all that hold records, or else all, to say what is wrong."""
        if filename and self._all:
            return [self._take_named(filename)]
        free = [index for index in range(len(self._all)) if index not in self._taken]
        if not free:
            raise Refusal("attachment-missing", view="import")
        forms = [index for index in self._titled if self._views[index] == "docx"]
        return [
            self._take(index)
            for index in [i for i in free if self._detected[i]] or forms or self._titled or free
        ]

    def _take_fitting(self, filename: str, fits: Callable[[Attachment], bool]) -> list[Attachment]:
        """Take one file by name, or all that fit, or else as `take_all` does."""
        found = [i for i, item in enumerate(self._all) if i not in self._taken and fits(item)]
        return [*map(self._take, found)] if found and not filename else self.take_all(filename)

    def take_all_but_pictures(self, filename: str) -> list[Attachment]:
        return self._take_fitting(filename, lambda item: not item.media_type.startswith("image/"))

    def take_xml(self, filename: str) -> list[Attachment]:
        return self._take_fitting(filename, lambda item: item.filename.lower().endswith(".xml"))

    def take_document(self, filename: str) -> Attachment | None:
        """Take any file: by name, or the only one. An attached picture may be a scan."""
        named = [x for x in self._pictures if x.filename.casefold() == filename.casefold()]
        if filename and not named and self._all:
            return self._take_named(filename)
        free = [item for _, item in self.unused]
        if len(choice := (named if filename else free + self._pictures)) > 1:
            raise Refusal("document-ambiguous", names=", ".join(x.filename for x in choice))
        for file in choice:
            self.set_aside(file)
            self._pictures = [x for x in self._pictures if x is not file]
        return next(iter(choice), None)

    def take_to_keep(
        self, filename: str, suits: Callable[[Incoming], bool] | None = None
    ) -> list[Attachment]:
        """One file by name, or all that hold no records. A publication still fills its record."""
        every = [*self._all, *self._pictures]
        if filename:
            found = [x for x in every if x.filename.casefold() == filename.strip('"').casefold()][
                :1
            ]
        else:
            others = [x for x, said in self.publications if suits and not suits(said)]
            found = [x for view, x in self.unused if not view and x not in others] + self._pictures
        if filename and every and not found:
            hint = suggestion(filename, [x.filename for x in every])
            raise Refusal("attachment-unknown", file=filename, hint=hint)
        if not found:
            raise Refusal("nothing-to-attach")
        for file in found:
            self.set_aside(file)
        self._pictures = [x for x in self._pictures if not any(x is y for y in found)]
        return found

    def set_aside(self, file: Attachment) -> None:
        self._taken |= {index for index, item in enumerate(self._all) if item is file}

    def _take(self, index: int) -> Attachment:
        self._taken.add(index)
        self._publications.pop(index, None)
        return self._all[index]

    def _take_named(self, filename: str) -> Attachment:
        names = [item.filename for item in self._all]
        for index, name in enumerate(names):
            if name.casefold() == filename.strip('"').casefold():
                return self._take(index)
        raise Refusal("attachment-unknown", file=filename, hint=suggestion(filename, names))

    def _suitability(self, index: int, view: str, record_id: str) -> int:
        view = SYNONYMS.get(view, "marc21" if view in MARC21_FORMATS else view)
        item, field = self._all[index], self._config.document_field(view)
        if view in READ_ONLY:
            return int(self._views[index] == view)
        labelled = item.media_type == (field.media_type if field else CORE_FORMATS[view][0])
        held = self._config.document_field(self._detected[index] or "-")
        marc = all(x is not None and x.kind is Kind.MARC for x in (field, held))
        format_fits = 4 * labelled + 2 * (self._detected[index] == view) + marc
        same_kind = self._detected[index] in (view, "") or labelled
        named = record_id in item.filename.upper() or record_id.encode() in item.data[:20_000]
        return format_fits + 8 * (same_kind and named)
