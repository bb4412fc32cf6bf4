"""One script being run: what a command's function works with."""

import io
import re
from collections.abc import Awaitable, Callable, Container, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import TypeVar, cast

from bw.config.messages import Messages
from bw.config.site import Site
from bw.errors import Failure, Phrase, Refusal
from bw.formats.input.incoming import Incoming
from bw.formats.report import Details
from bw.mail.command import Command, Commands
from bw.mail.mime.content import Attachment
from bw.mail.running.network_tasks import NetworkTask, Postponed, Results
from bw.mail.script.attachments import Attachments
from bw.mail.script.statements import TELEPHONE, Script, Statement
from bw.model.agent import Agent
from bw.model.text import one_edit_apart
from bw.store import imports
from bw.store.scheduled import progress
from bw.store.scheduled.progress import Work
from bw.workspace.alerts import digests
from bw.workspace.alerts.alert_texts import Alert
from bw.workspace.exchange import filling
from bw.workspace.exchange.uploads import upload
from bw.workspace.records import status
from bw.workspace.records.draft import Draft
from bw.workspace.records.views import View
from bw.workspace.session import Session, supply_own_name
from bw.workspace.site.configuration import Configuration
from bw.workspace.workspace import Workspace

MOST_NETWORK_TASKS = 50
_FEW_ALERTS = 100  # of long work, whose digests are written within its last transaction
T = TypeVar("T")


class _NotYet(Exception):
    pass


class _Long(Exception):
    pass


@dataclass
class Committed:
    """What long work, and the commands above it, have done in transactions of their own."""

    records: list[str] = field(default_factory=list)  # that were made or imported
    failed: set[str] = field(default_factory=set)  # records for which a command has failed
    made: list[str] = field(default_factory=list)  # the first few new ones
    numbers: list[list[str]] = field(default_factory=list)  # rows of numbers.csv
    notes: list[Phrase] = field(default_factory=list)
    errors: int = 0
    details: bytes = b""  # rows of the complete loss report, in gzip's format


@dataclass
class Step:
    """A statement and its result."""

    statement: Statement
    draft: Draft | None = None
    said: list[Phrase | str] = field(default_factory=list)
    views: list[View] = field(default_factory=list)
    errors: list[Phrase] = field(default_factory=list)
    places: dict[str, int] = field(default_factory=dict)  # the line of each labelled text
    committed: list[str] | None = None  # its result, if an earlier transaction has run it


class Run:
    def __init__(
        self,
        session: Session,
        script: Script,
        attachments: Attachments,
        commands: Commands,
        site: Site,
        services: Callable[[], Container[str]] = tuple,
        results: Results | None = None,
        about: Sequence[str] = (),
        batch: str = "",
    ) -> None:
        """With the name of a `batch` for its alerts, long work is done apart."""
        self.batch = batch
        self.committed: Committed | None = None
        self.long_work: NetworkTask | None = None  # at which the script has stopped for now
        self.stopped_at = 0  # the position of that work
        self._results = results or {}
        self._network_tasks: dict[int, NetworkTask] = {}
        self._services = services
        self.session = session
        self.site = site
        self.script = script
        self.attachments = attachments
        self.commands = commands
        self.steps = [Step(statement) for statement in script.statements]
        self.this: Draft | None = None
        self.about = list(about)  # the ids of the records that the mail's thread is about
        self.forms: dict[str, bool] = {}  # to show, by id, and whether with empty lines too
        self.is_in_vain = False  # it did nothing, and may be a program's
        self.in_thread = True  # no command has yet given `this` another meaning
        self.alerts: list[Alert] = []
        self.has_losses = False
        self.details_file = io.BytesIO()
        asked = any(item.command and item.verb == "losses" for item in script.statements)
        self.details = Details(self.details_file.write, self.messages) if asked else None
        self.kept: dict[str, str] = {}  # what a service's command leaves for those below it
        self.imported = 0  # records, against the limit for a mail
        self._position = 0
        self._attached = 0
        self._later: list[tuple[int, Callable[[], Awaitable[None]]]] = []
        self.mistyped_ids: set[str] = set()

    @property
    def agent(self) -> Agent:
        return self.session.context.actor

    @property
    def config(self) -> Configuration:
        return self.session.context.config

    @property
    def messages(self) -> Messages:
        return self.config.messages[self.agent.language]

    @property
    def step(self) -> Step:
        return self.steps[self._position]

    def has_service(self, name: str) -> bool:
        return name in self._services()

    def offers(self, command: Command) -> bool:
        return not command.service or self.has_service(command.service)

    def upcoming(self) -> Iterator[Statement]:
        return (self.steps[index].statement for index in range(self._position + 1, len(self.steps)))

    def respond(self, key: str, /, **values: object) -> None:
        """Put a text from the message catalogue under the command."""
        self.step.said.append(Phrase(key, **values))

    def report(self, said: Iterable[Phrase | str]) -> None:
        for item in said:
            if isinstance(item, Failure):
                self.step.errors.append(item)
            else:
                self.step.said.append(item)

    def mark_if_dry_run(self, claim: Phrase) -> Phrase:
        """For a line of the reply that claims a change."""
        return Phrase("dry-run-line", text=claim) if self.script.is_dry_run else claim

    def has_room_for(self, size: int) -> bool:
        return (self._attached + size) * 4 // 3 <= self.config.settings.mail_size  # in base64

    def attach(self, view: View, step: Step | None = None) -> None:
        if self._attached and not step and not self.has_room_for(len(view.data)):
            raise Refusal("reply-too-large")
        self._attached += len(view.data)
        (step or self.step).views.append(view)

    def attach_result(self, name: str, view: View) -> None:
        """Attach a view of something that is no record of the site, with its losses."""
        self.attach(view)
        self.respond("result-attached", result=name, file=view.filename)
        self.report(view.notes)
        self.account_for(Incoming(name, losses=list(view.losses), file=view.filename))

    def later(self, work: Callable[[], Awaitable[None]]) -> None:
        """Finish this command once the mail's events have fired and its records are saved."""
        self._later.append((self._position, work))

    def fetched(self, errand: Callable[[Workspace], Awaitable[T]]) -> T:
        """Return the result of work on the network. Until it is there, the mail waits."""
        if self._position not in self._results:
            if len(self._network_tasks) + len(self._results) >= MOST_NETWORK_TASKS:
                raise Refusal("too-many-errands", limit=MOST_NETWORK_TASKS)
            self._network_tasks[self._position] = errand
            raise _NotYet
        if isinstance(result := self._results[self._position], BaseException):
            raise result
        return cast(T, result)

    def apart(self, work: Callable[[Workspace], Awaitable[T]]) -> T:
        """Return the result of long work, which makes its own transactions. It needs a `batch`.

        First the commands above are committed. This command is run again once the work is done.
        """
        if self._position not in self._results:
            self.long_work, self.stopped_at = work, self._position
            raise _Long
        return self.fetched(work)

    async def take_over(self, done: Committed, shown: int) -> None:
        """From long work. The first few of its records are opened, for the reply."""
        own = self.committed = self.committed or Committed()
        own.records[:] = dict.fromkeys(own.records + done.records)
        own.made += done.made
        own.numbers += done.numbers
        own.details += done.details
        for record_id in [*dict.fromkeys(own.made + own.records[:shown])][:shown]:
            with suppress(Refusal):
                await self.session.open(record_id)

    @property
    def work(self) -> Work:
        return Work(self.batch, self._position)

    async def record(self, typed_id: str) -> Draft:
        if typed_id.lower() != "this":
            draft = await self.session.open(typed_id)
            draft.had_failure |= any(one_edit_apart(draft.id, id) for id in self.mistyped_ids)
        elif self.this:
            draft = self.this
        elif self.in_thread and len(self.about) == 1:
            draft = await self.session.open(self.about[0])
        elif self.in_thread and self.about:
            raise Refusal("this-is-several", count=len(self.about), id=self.about[0])
        else:
            is_plain = self.step.statement.command and self.step.statement.command.plain
            raise Refusal("record-unnamed" if is_plain else "this-without-create")
        draft.had_failure |= bool(self.committed and draft.id in self.committed.failed)
        self.step.draft = draft
        return draft

    async def for_each(
        self, record_id: str, work: Callable[[Draft], list[Phrase] | Awaitable[list[Phrase]]]
    ) -> None:
        """The id "all" means the records that this mail has made or imported."""

        async def done(draft: Draft) -> list[Phrase]:
            return said if isinstance(said := work(draft), list) else await said

        is_about_file = record_id == "this" and self.imported and not (self.this or self.about)
        if record_id != "all" and not (is_about_file and self.step.statement.verb == "assign"):
            self.report(await done(await self.record(record_id)))
            return
        if self.committed and self.committed.records:
            self._for_each_apart(self.committed, done)
            return
        if not (drafts := self.made_or_imported):
            raise Refusal("record-unnamed")
        for draft in drafts:
            try:
                self.report(map(self.mark_if_dry_run, await done(draft)))
            except Refusal as refusal:
                self.step.errors.append(refusal.phrase)

    @property
    def made_or_imported(self) -> list[Draft]:
        drafts = self.session.drafts.values()
        return [x for x in drafts if (x.is_new or x.imported) and not x.refusal]

    def _for_each_apart(
        self, committed: Committed, step: Callable[[Draft], Awaitable[list[Phrase]]]
    ) -> None:
        from bw.mail.sending.outgoing_mail import post_alerts  # which imports this module
        from bw.workspace.bulk.each_record import EachRecord

        async def guarded(draft: Draft) -> list[Phrase]:
            draft.had_failure |= draft.id in committed.failed
            return await step(draft)

        each = EachRecord(self.work, self.agent.name, self.session.cause, guarded, post_alerts)
        said, numbers = self.apart(lambda workspace: each.run(workspace, committed.records))
        self.report(x if isinstance(x, Failure) else self.mark_if_dry_run(x) for x in said)
        committed.numbers += numbers

    async def show_form(self, typed_id: str) -> None:
        """Without an id, the reply gets an empty one."""
        if typed_id:
            status.require_undeleted(draft := await self.record(typed_id))
        self.forms[draft.id if typed_id else ""] = True

    async def upload(self, draft: Draft, view: str, file: Attachment, encoding: str = "") -> None:
        incoming, said = await upload(self.session.tx, draft, file.source(view, encoding))
        self.report(said)
        self.account_for(incoming)

    def fill_from_publication(self, draft: Draft, *, is_only: bool) -> None:
        """Of a mail with several records, a file fills the one with its title or its number."""
        found = self.attachments.publications
        chosen = filling.choose(draft.record, [x for _, x in found], is_only=is_only)
        is_kept = any(x.verb in ("attach", "stock") for x in self.script.statements)
        for file, incoming in (x for x in found if any(x[1] is y for y in chosen)):
            self.report(filling.fill(draft, incoming))
            self.attachments.use_up(file, keep=is_kept)
            self.account_for(incoming)
            if not (is_kept or file.filename.lower().endswith(".docx")):
                self.respond("file-not-kept-yet", file=file.filename, id=draft.id)

    def _fill_new_records(self) -> None:
        """Once the script has said all that it has to say of them."""
        made = [n for n, x in enumerate(self.steps) if x.statement.verb == "create" and x.draft]
        for position in made if self.attachments.publications else []:
            with self._at(position):
                if (draft := self.step.draft) and self.step.statement.lines:
                    before = len(draft.record.values)
                    self.fill_from_publication(draft, is_only=len(made) == 1)
                    self.report(supply_own_name(draft) if len(draft.record.values) > before else [])

    def account_for(self, incoming: Incoming) -> None:
        """Enter a record's losses in the complete report, if the mail asks for one."""
        self.has_losses |= bool(incoming.losses)
        if self.details:
            self.details.add(incoming)

    def page(self, text: str) -> range:
        if not re.fullmatch(r"[1-9][0-9]{0,6}", text):
            raise Refusal("page-malformed", value=text)
        return self.session.page(int(text))

    def respond_paging(self, page: range, total: int) -> None:
        if 0 < total <= page.start:
            self.respond("past-last-page", page=(total - 1) // len(page) + 1)
        elif total > page.stop:
            self.respond(
                "more-pages", shown=page.stop, total=total, page=page.stop // len(page) + 1
            )

    async def _run_steps(self) -> None:
        for position, step in enumerate(self.steps):
            if step.committed is not None:
                continue
            before = self.attachments.state
            try:
                with self._at(position), suppress(_NotYet):
                    await self._execute(step.statement)
            except _Long:
                self.attachments.restore(before)
                return
            if step.errors:
                await self._blame(step)
            await self.session.tx.give_way()  # a long script must not hold up the listeners

    async def _write_digests(self, workspace: Workspace) -> list[Alert]:
        session = await workspace.session(workspace.store.read_only, self.agent, self.session.cause)
        return await digests.written(workspace.store.reader, self.batch, session.context)

    async def _finish(self) -> None:
        tx, is_in_parts = self.session.tx, bool(self.long_work or self.committed)
        self.alerts = await self.session.finish(held_for=self.batch * is_in_parts)
        if self.long_work or not self.committed:
            return
        if await imports.has_held(tx, self.batch, _FEW_ALERTS):
            self._position = len(self.steps)
            with suppress(_Long):
                self.alerts += self.apart(self._write_digests)
                await imports.drop_held(tx, self.batch)
        else:
            self.alerts += await digests.release(tx, self.batch, self.session.context)
        if not self.long_work:
            await progress.forget(tx, self.batch)

    async def execute(self) -> None:
        await self._run_steps()
        if self._network_tasks:  # before the events, since a plug-in's action cannot be undone
            raise Postponed(self._network_tasks, self._results)
        self._fill_new_records()
        await self._finish()
        # The complete report comes last, wherever it was asked for.
        self._later.sort(key=lambda item: self.steps[item[0]].statement.verb == "losses")
        for position, work in self._later:
            step = self.steps[position]
            is_early = self.long_work and step.statement.verb == "losses"
            if not (is_early or (step.draft and step.draft.refusal)):
                with self._at(position):
                    await work()

    @contextmanager
    def _at(self, position: int) -> Iterator[None]:
        self._position = position
        try:
            yield
        except Refusal as refusal:
            self.step.errors.append(refusal.phrase)

    async def _execute(self, statement: Statement) -> None:
        if statement.verb in ("create", "describe"):
            self.this = None  # if it fails, `this` must not fall back on the record before
        self.in_thread &= statement.verb not in ("create", "describe", "copy") and not (
            statement.verb == "import" and statement.lines
        )
        if statement.command:
            if self.agent.key in statement.arguments.lower():
                raise Refusal("private-address-in-command")
            if not self.offers(statement.command):
                raise Refusal("service-off", service=statement.command.service)
            arguments, options = statement.command.bind(statement.arguments)
            await statement.command.handler(self, *arguments, **options)
        elif statement.verb is not None:
            raise _not_understood(statement.lines[0].split()[0], statement.verb)
        elif statement.lines[0][0] == "+" and not TELEPHONE.fullmatch(statement.lines[0]):
            raise Refusal("plus-without-command")

    async def _blame(self, step: Step) -> None:
        """Note a failure on the record that the line was meant for."""
        draft = step.draft
        if step.statement.verb is None:  # a stray + line belongs to the command above it
            earlier = (self.steps[index].draft for index in range(self._position, -1, -1))
            draft = next(filter(None, earlier), None)
        elif draft is None:
            word = "".join(step.statement.arguments.split(maxsplit=1)[:1])
            with suppress(Refusal):
                draft = await self.record("this" if "." in word else word)
            if draft is None and len(word) < 10:
                self.mistyped_ids.add(word.upper())
        if draft:
            draft.had_failure = True


def _not_understood(word: str, meant: str) -> Refusal:
    if word[0] in "\"'“":
        return Refusal("command-quoted")
    hint = Phrase("did-you-mean", name=meant) if meant else Phrase("see-help")
    return Refusal("command-unknown", word=word, hint=hint)
