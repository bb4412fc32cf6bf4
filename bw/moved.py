"""Modules and names of earlier releases that have moved. They still import, with a warning."""

import sys
import warnings
from collections.abc import Callable, Sequence
from functools import partial, reduce
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from operator import getitem
from types import ModuleType
from typing import Any, TypeVar

# Old place -> new place, within bw. A line for MODULE:NAME comes before the line for its module.
MOVED = {
    "cli.agent": "cli.site.agent",
    "cli.agent_versions": "cli.site.agent",
    "cli.backup": "cli.site.backup",
    "cli.bulk_import": "workspace.bulk.bulk_import",
    "cli.check": "cli.site.check",
    "cli.config": "cli.site.config",
    "cli.convert": "cli.records.convert",
    "cli.demo_stage": "cli.demo",
    "cli.demo_stage:Stage": "cli.demo:DemoSite",
    "cli.doors": "cli.program",
    "cli.doors:Doors": "cli.program:Program",
    "cli.duplicates": "cli.records.duplicates",
    "cli.export": "cli.records.export",
    "cli.files": "workspace.terminal.files",
    "cli.import_workers": "workspace.bulk.import_workers",
    "cli.importing": "cli.records.importing",
    "cli.init": "cli.site.init",
    "cli.log": "cli.site.log",
    "cli.names": "services.names.subcommands",
    "cli.names_files": "services.names.file_subcommands",
    "cli.partners": "services.ill.subcommands",
    "cli.records.bulk_import": "workspace.bulk.bulk_import",
    "cli.records.import_workers": "workspace.bulk.import_workers",
    "cli.records.worker_pool": "workspace.bulk.worker_pool",
    "cli.pool": "workspace.bulk.worker_pool",
    "cli.queue": "cli.site.queue",
    "cli.serving": "workspace.serving",
    "cli.serving.doors": "workspace.serving.sockets",
    "cli.serving.doors:Door": "workspace.serving.sockets:ListeningSocket",
    "cli.serving.http_server": "workspace.serving.http_server",
    "cli.serving.jobs": "workspace.serving.jobs",
    "cli.serving.partners": "mail.running.service_mail",
    "cli.serving.partners:partners_of": "mail.running.service_mail:of_services",
    "cli.status": "cli.site.status",
    "cli.tables": "workspace.terminal.tables",
    "cli.thesaurus": "services.union.subcommands",
    "cli.workers": "cli.records.convert_workers",
    "commands.create": "commands.records.create",
    "commands.delete": "commands.records.delete",
    "commands.fields": "commands.records.fields",
    "commands.get": "commands.records.get",
    "commands.holdings": "commands.catalogue",
    "commands.importing": "commands.records.importing",
    "commands.loans": "commands.ill",
    "commands.merging": "commands.records.merging",
    "commands.names:suggest": "services.names.service",
    "commands.profile": "commands.agents.profile",
    "commands.registration": "commands.agents.registration",
    "commands.search": "commands.records.search",
    "commands.sharing": "commands.records.sharing",
    "commands.thesaurus": "commands.union",
    "commands.unlock": "commands.records.unlock",
    "commands.versions": "commands.records.versions",
    "config.entities": "services.registry.entity_types",
    "config.partners": "services.ill.partners",
    "config.providers": "services.names.providers",
    "config.settings:SERVICES": "config.services:SHIPPED_SERVICES",
    "config.targets": "services.union.targets",
    "config.targets:Address": "services.protocols.client.target",
    "config.targets:PUBLIC": "services.protocols.client.target",
    "config.targets:SRU": "services.protocols.client.target",
    "config.targets:Z3950": "services.protocols.client.target",
    "formats.archives": "formats.input.archives",
    "formats.authorities": "services.names.formats",
    "formats.authorities.eac": "services.names.formats.eac",
    "formats.authorities.ends": "services.names.formats.file_endings",
    "formats.authorities.keyed": "services.names.formats.json_and_csv",
    "formats.authorities.life": "services.names.formats.life_dates",
    "formats.authorities.mab2": "services.names.formats.mab2",
    "formats.authorities.marc": "services.names.formats.marc",
    "formats.authorities.reading": "services.names.formats.reading",
    "formats.authorities.record": "services.names.formats.record",
    "formats.authorities.tables": "services.names.formats.tables",
    "formats.authorities.writing": "services.names.formats.writing",
    "formats.catalogue": "formats.format_names",
    "formats.checking": "formats.input.validation",
    "formats.converting:between": "formats.converting:convert_marc",
    "formats.converting:unheld": "formats.converting:lost_id_and_status",
    "formats.detect": "formats.input.view_detection",
    "formats.html_view": "formats.output.html_view",
    "formats.incoming": "formats.input.incoming",
    "formats.json_stream": "formats.input.json_stream",
    "formats.kinds": "formats.input.file_kinds",
    "formats.marc.charset_choice": "formats.marc.containers.charset_choice",
    "formats.marc.core_crosswalk": "formats.marc.core.core_crosswalk",
    "formats.marc.core_rules": "formats.marc.core.core_rules",
    "formats.marc.field_functions": "formats.marc.national.field_functions",
    "formats.marc.field_rules": "formats.marc.national.field_rules",
    "formats.marc.frames": "formats.marc.national.frames",
    "formats.marc.iso2709": "formats.marc.containers.iso2709",
    "formats.marc.layout": "formats.marc.crosswalk.layout",
    "formats.marc.layout:similarity": "model.text",
    "formats.marc.marc21_frame": "formats.marc.national.marc21_frame",
    "formats.marc.marc_losses": "formats.marc.crosswalk.marc_losses",
    "formats.marc.marcjson": "formats.marc.containers.marcjson",
    "formats.marc.marcxml": "formats.marc.containers.marcxml",
    "formats.marc.mrk": "formats.marc.containers.mrk",
    "formats.marc.national_crosswalk": "formats.marc.national.national_crosswalk",
    "formats.marc.patch": "formats.marc.crosswalk.patch",
    "formats.marc.pica": "formats.marc.containers.pica",
    "formats.marc.punctuation": "formats.marc.crosswalk.punctuation",
    "formats.marc.raw": "formats.marc.containers.raw",
    "formats.marc.subfield_patch": "formats.marc.crosswalk.subfield_patch",
    "formats.marc.unimarc_frame": "formats.marc.core.unimarc_frame",
    "formats.marc.value_codecs": "formats.marc.core.value_codecs",
    "formats.markup.usage": "formats.markup.used_nodes",
    "formats.markup.usage:Usage": "formats.markup.used_nodes:UsedNodes",
    "formats.markup.xpaths:as_text": "formats.markup.xpath_functions:as_text",
    "formats.names": "formats.vocabularies",
    "formats.publications": "formats.input.embedded_metadata",
    "formats.reading": "formats.input.reading",
    "formats.tables": "formats.mapping_tables",
    "formats.tables:AUTHORITIES": "services.names.formats.tables:TABLE",
    "formats.text_view": "formats.output.text_view",
    "formats.writer": "formats.output.writer",
    "formats.writing": "formats.output.writing",
    "mail.accounting": "mail.running.log_entries",
    "mail.alarm_mail": "mail.sending.alarm_mail",
    "mail.applicants": "mail.trust.applicants",
    "mail.applicants:Reception": "mail.trust.applicants:StrangerMail",
    "mail.arrival": "mail.trust.arrival",
    "mail.attachments": "mail.script.attachments",
    "mail.attempts": "mail.sending.retries",
    "mail.body_text": "mail.mime.body_text",
    "mail.composing": "mail.sending.composing",
    "mail.display": "mail.mime.admin_view",
    "mail.errands": "mail.running.network_tasks",
    "mail.errands:Errand": "mail.running.network_tasks:NetworkTask",
    "mail.errands:Errands": "mail.running.network_tasks:NetworkTasks",
    "mail.headers": "mail.mime.headers",
    "mail.imap": "mail.intake.imap",
    "mail.intake": "mail.intake.accepting",
    "mail.letters": "mail.sending.outgoing_mail",
    "mail.letters:Letters": "mail.sending.outgoing_mail:OutgoingMail",
    "mail.listener": "mail.intake.smtp_server",
    "mail.listener:Listener": "mail.intake.smtp_server:MailServer",
    "mail.locks": "mail.sending.sender_lock",
    "mail.locks:as_stand_in": "mail.sending.sender_lock:as_sole_sender",
    "mail.mailed_links": "mail.trust.mailed_links",
    "mail.marks": "mail.running.crash_markers",
    "mail.mime.head": "mail.mime.head_and_body",
    "mail.outbox": "mail.sending.outbox",
    "mail.own_text": "mail.script.quotes_and_signatures",
    "mail.own_text:Lines": "mail.script.quotes_and_signatures:BodyLines",
    "mail.partners": "mail.running.service_mail",
    "mail.partners:PartnerMail": "mail.running.service_mail:ServiceMail",
    "mail.processor": "mail.running.processor",
    "mail.prose": "mail.script.prose",
    "mail.prose:Judge": "mail.script.prose:CommandShapes",
    "mail.reading": "mail.mime.content",
    "mail.receiving": "mail.intake.smtp_data",
    "mail.receiving:Receipt": "mail.intake.smtp_data:IncomingData",
    "mail.relay": "mail.sending.relay",
    "mail.request": "mail.script.request",
    "mail.rounds": "mail.running.scheduled_work",
    "mail.rounds:do_round": "mail.running.scheduled_work:do_scheduled_work",
    "mail.rounds:stand_in": "mail.running.scheduled_work:send_without_daemon",
    "mail.rounds:work_off": "mail.running.scheduled_work:process_without_daemon",
    "mail.run:MOST_ERRANDS": "mail.run:MOST_NETWORK_TASKS",
    "mail.script": "mail.script.reader",
    "mail.script:TELEPHONE": "mail.script.statements",
    "mail.senders": "mail.trust.sender_proof",
    "mail.senders:automatic_sign": "mail.trust.automatic_mail:sign_of_automatic_mail",
    "mail.signing": "mail.sending.dkim_signing",
    "mail.smtp_protocol": "mail.intake.smtp_protocol",
    "mail.spaces": "mail.script.invisible_characters",
    "mail.spool": "mail.intake.spool",
    "mail.transcript": "mail.running.transcript",
    "mail.triage": "mail.trust.triage",
    "mail.trust.automatic": "mail.trust.automatic_mail",
    "mail.trust.automatic:automatic_sign": "mail.trust.automatic_mail:sign_of_automatic_mail",
    "mail.trust.automatic:job_sign": "mail.trust.automatic_mail:sign_of_a_program",
    "mail.trust.holding": "mail.trust.held_mail",
    "mail.trust.pacing": "mail.trust.loop_guard",
    "mail.trust.pacing:Ran": "mail.trust.loop_guard:RunSummary",
    "model.entities": "services.registry.entity_types",
    "model.entities:APPROVED": "model.record",
    "model.entities:ENTITY": "model.record",
    "model.entities:REJECTED": "model.record",
    "model.entities:STATUSES": "model.record:ENTITY_STATUSES",
    "model.entities:SUBMITTED": "model.record",
    "services.catalogue.edition": "services.catalogue.served_record",
    "services.catalogue.edition:Edition": "services.catalogue.served_record:ServedRecord",
    "services.catalogue.openness": "services.catalogue.client_access",
    "services.catalogue.openness:Openness": "services.catalogue.client_access:ClientAccess",
    "services.catalogue.points": "services.catalogue.access_points",
    "services.catalogue.tables:bring_up": "services.catalogue.tables:migrate",
    "services.ill.answering": "services.ill.operations.answering",
    "services.ill.bindings.letters": "services.ill.bindings.mail_writing",
    "services.ill.borrowing": "services.ill.operations.requesting",
    "services.ill.borrowing:move_on": "services.ill.operations.requesting:ask_next_lender",
    "services.ill.borrowing:open_twins": "services.ill.operations.requesting:open_duplicates",
    "services.ill.borrowing:rota_for": "services.ill.operations.requesting:lenders_for",
    "services.ill.by_http": "services.ill.transport.from_http",
    "services.ill.by_mail": "services.ill.transport.from_mail",
    "services.ill.by_mail:MailDesk": "services.ill.transport.from_mail:PartnerMail",
    "services.ill.by_z3950": "services.ill.transport.from_z3950",
    "services.ill.by_z3950:OrderDesk": "services.ill.transport.from_z3950:ItemOrderServer",
    "services.ill.calling": "services.ill.transport.sending",
    "services.ill.citations": "services.ill.operations.citations",
    "services.ill.courier": "services.ill.transport.outgoing_queue",
    "services.ill.courier:Courier": "services.ill.transport.outgoing_queue:OutgoingQueue",
    "services.ill.credentials": "services.ill.transport.credentials",
    "services.ill.credentials:let_in": "services.ill.transport.credentials:authenticate",
    "services.ill.credentials:stand_in": "services.ill.transport.credentials:as_agent",
    "services.ill.desk": "services.ill.transactions.session",
    "services.ill.desk:Desk": "services.ill.transactions.session:LoanSession",
    "services.ill.documents": "services.ill.operations.documents",
    "services.ill.documents:of_deal": "services.ill.operations.documents:of_transaction",
    "services.ill.events:desk_in": "services.ill.events:loan_session",
    "services.ill.events:own_desk": "services.ill.events:system_loan_session",
    "services.ill.incoming": "services.ill.transactions.incoming",
    "services.ill.items": "services.ill.transactions.items",
    "services.ill.ledger": "services.ill.transactions.store",
    "services.ill.ledger:Deal": "services.ill.transactions.store:LoanTransaction",
    "services.ill.ledger:deals": "services.ill.transactions.store:transactions",
    "services.ill.mail_parts": "services.ill.transport.mail_parts",
    "services.ill.messages": "services.ill.transactions.messages",
    "services.ill.recovering": "services.ill.operations.recovering",
    "services.ill.staff": "services.ill.transactions.staff",
    "services.ill.states": "services.ill.transactions.states",
    "services.ill.stock": "services.ill.operations.held_documents",
    "services.ill.tables:bring_up": "services.ill.tables:migrate",
    "services.ill.timers": "services.ill.transactions.timers",
    "services.ill.wording": "services.ill.texts",
    "services.names.answers": "services.names.xml_answers",
    "services.names.by_ftp": "services.names.harvest.by_ftp",
    "services.names.by_oai": "services.names.harvest.by_oai",
    "services.names.by_z3950": "services.names.harvest.by_z3950",
    "services.names.comparing": "services.names.links.comparing",
    "services.names.ftp_server": "services.names.harvest.ftp_server",
    "services.names.harvesting": "services.names.harvest.harvesting",
    "services.names.holding": "services.names.storing",
    "services.names.judging": "services.names.links.link_review",
    "services.names.linking": "services.names.links.linking",
    "services.names.loading": "services.names.harvest.loading",
    "services.names.maintenance": "services.names.harvest.suite_notifications",
    "services.names.relinking": "services.names.links.relinking",
    "services.names.spelling": "services.names.links.spelling",
    "services.names.state": "services.names.harvest.provider_state",
    "services.names.tables:bring_up": "services.names.tables:migrate",
    "services.names.traits": "services.names.links.features",
    "services.names.traits:Traits": "services.names.links.features:Features",
    "services.names.traits:traits_of": "services.names.links.features:features_of",
    "services.protocols.asking": "services.protocols.client.base",
    "services.protocols.clients": "services.protocols.client.connecting",
    "services.protocols.markup": "services.protocols.xml_elements",
    "services.protocols.problems": "services.protocols.diagnostics",
    "services.protocols.shelf": "services.protocols.published",
    "services.protocols.shelf:Shelf": "services.protocols.published:PublishedRecords",
    "services.protocols.shelf:bring_up": "services.protocols.published:migrate",
    "services.protocols.sru_client": "services.protocols.client.sru_client",
    "services.protocols.trail": "services.protocols.stacking",
    "services.protocols.trail:Trail": "services.protocols.stacking:StackingInfo",
    "services.registry.database:bring_up": "services.registry.database:migrate",
    "services.registry.describing": "services.registry.entity_views",
    "services.registry.own": "services.registry.self_description",
    "services.registry.supplying": "services.registry.entity_editing",
    "services.schema:bring_up": "services.schema:migrate",
    "services.union.adapting": "services.union.asking.query_adapting",
    "services.union.directory": "services.union.asking.target_choice",
    "services.union.expanding": "services.union.thesaurus.expanding",
    "services.union.found": "services.union.search_results",
    "services.union.local": "services.union.asking.local",
    "services.union.offers": "services.union.capabilities",
    "services.union.offers:offers": "services.union.capabilities:describe_targets",
    "services.union.questions": "services.union.queries",
    "services.union.questions:Question": "services.union.queries:UnionQuery",
    "services.union.remote": "services.union.asking.remote",
    "services.union.service:UnionOffering": "services.union.running_searches:RunningUnion",
    "services.union.skos": "services.union.thesaurus.skos",
    "services.union.tables:bring_up": "services.union.tables:migrate",
    "services.union.thesaurus": "services.union.thesaurus.terms",
    "services.union.watching": "services.union.running_searches",
    "services.union.watching:Watched": "services.union.running_searches:RunningSearches",
    "store.backups": "store.backup.backups",
    "store.browsing": "store.admin_pages",
    "store.connecting": "store.sqlite.connecting",
    "store.database": "store.sqlite.database",
    "store.drafted": "store.sqlite.drafted_statements",
    "store.holds": "store.mail.holds",
    "store.id_set": "store.sqlite.id_set",
    "store.inbox": "store.mail.inbox",
    "store.integrity": "store.schema.integrity",
    "store.links": "store.mail.mailed_links",
    "store.migrations": "store.schema.migrations",
    "store.outbox": "store.mail.outbox",
    "store.paces": "store.mail.reply_counts",
    "store.paces:Pace": "store.mail.reply_counts:ReplyCounts",
    "store.queues": "store.mail.queues",
    "store.restoring": "store.backup.restoring",
    "store.statements": "store.sqlite.statements",
    "store.upgrading": "store.schema.upgrading",
    "web.account": "web.pages.account",
    "web.admin": "web.pages.admin",
    "web.browse": "web.pages.browse",
    "web.editor": "web.pages.editor",
    "web.forms": "web.pages.forms",
    "web.memory": "web.page_state",
    "web.memory:Memory": "web.page_state:PageState",
    "web.profile_form": "web.pages.profile_form",
    "web.public": "web.pages.public",
    "web.record": "web.pages.record",
    "web.uploads": "web.pages.uploads",
    "workspace.access": "workspace.agents.access",
    "workspace.admission": "workspace.serving.connection_limits",
    "workspace.admission:Gate": "workspace.serving.connection_limits:ConnectionLimit",
    "workspace.admission:Ticket": "workspace.serving.connection_limits:OpenConnection",
    "workspace.alarms": "workspace.alerts.alarms",
    "workspace.alerts": "workspace.alerts.alert_texts",
    "workspace.audit": "workspace.site.audit_log",
    "workspace.audit:Audit": "workspace.site.audit_log:AuditLog",
    "workspace.backend": "workspace.serving.backend",
    "workspace.backup_plan": "workspace.site.scheduled_backups",
    "workspace.backup_plan:BackupPlan": "workspace.site.scheduled_backups:ScheduledBackups",
    "workspace.changes": "workspace.records.changes",
    "workspace.configuration": "workspace.site.configuration",
    "workspace.configuring": "workspace.site.config_editing",
    "workspace.conversions": "workspace.records.conversions",
    "workspace.conversions:Flow": "workspace.records.conversions:Conversion",
    "workspace.conversions:Reading": "workspace.records.conversions:KnownContent",
    "workspace.conversions:settle": "workspace.records.conversions:update_formats",
    "workspace.deliveries": "workspace.exchange.sent_versions",
    "workspace.digests": "workspace.alerts.digests",
    "workspace.draft": "workspace.records.draft",
    "workspace.editing": "workspace.records.editing",
    "workspace.enhancing": "workspace.matching.merging",
    "workspace.entities": "services.registry.entity_checks",
    "workspace.entities:Vetting": "services.registry.entity_checks:EntityCheck",
    "workspace.events.engine:Summons": "workspace.events.engine:DueAlert",
    "workspace.events.loans": "services.ill.rules",
    "workspace.events.loans:STAFF": "workspace.events.events_and_actions",
    "workspace.events.model": "workspace.events.events_and_actions",
    "workspace.exporting": "workspace.exchange.exporting",
    "workspace.fetching": "workspace.exchange.url_fetching",
    "workspace.finding": "workspace.records.finding",
    "workspace.forms": "workspace.records.forms",
    "workspace.health": "workspace.site.health",
    "workspace.history": "workspace.records.history",
    "workspace.importing": "workspace.exchange.importing",
    "workspace.indexing": "workspace.records.indexing",
    "workspace.likeness": "workspace.exchange.same_record",
    "workspace.likeness:Description": "workspace.exchange.same_record:RecordIdentity",
    "workspace.logins": "workspace.agents.logins",
    "workspace.look_alikes": "workspace.matching.duplicate_warnings",
    "workspace.look_alikes:traits_of": "workspace.matching.duplicate_warnings:features_of",
    "workspace.marc_uploads": "workspace.exchange.marc_uploads",
    "workspace.matching.blocking": "workspace.matching.candidate_keys",
    "workspace.matching.clues": "workspace.matching.source_details",
    "workspace.matching.clues:Clues": "workspace.matching.source_details:SourceDetails",
    "workspace.matching.texts": "workspace.matching.similarity",
    "workspace.matching.traits": "workspace.matching.features",
    "workspace.matching.traits:Traits": "workspace.matching.features:Features",
    "workspace.matching.wording": "workspace.matching.normalising",
    "workspace.merging": "workspace.exchange.uploaded_values",
    "workspace.offerings": "workspace.service",
    "workspace.offerings:Doors": "workspace.service:Listeners",
    "workspace.offerings:Offering": "workspace.service:RunningService",
    "workspace.profiles": "workspace.agents.profiles",
    "workspace.queueing": "workspace.site.mail_queues",
    "workspace.recognition": "workspace.exchange.record_to_update",
    "workspace.registration": "workspace.agents.registration",
    "workspace.schedule": "workspace.events.schedule",
    "workspace.session:admit": "workspace.session:check_mandatory",
    "workspace.session:require_admitted": "workspace.session:require_mandatory",
    "workspace.sharing": "workspace.agents.grants",
    "workspace.status": "workspace.records.status",
    "workspace.suspicions": "workspace.site.config_warnings",
    "workspace.suspicions:find_suspicions": "workspace.site.config_warnings:find_warnings",
    "workspace.uploads": "workspace.exchange.uploads",
    "workspace.views": "workspace.records.views",
    "workspace.watch": "workspace.site.monitor",
    "workspace.watch:Watch": "workspace.site.monitor:Monitor",
    "workspace.workflow": "workspace.records.workflow",
}
# Fields of core classes that are now a service's, in their released order.
_FORMER_FIELDS = {
    "Settings": (
        *("catalogue_statuses", "catalogue_admin", "registry_identifiers", "registry_rights"),
        *("registry_dewey", "registry_check_every", "registry_down_for"),
        *("ill_symbol", "ill_postal_address", "ill_keep_documents"),
    ),
    "Configuration": ("targets", "providers", "authorities", "partners"),
}
_Class = TypeVar("_Class", bound=type)
_OLD_MODULES = {f"bw.{place.partition(':')[0]}" for place in MOVED}
_PARENTS = {f"bw.{place}".rpartition(".")[0] for place in MOVED if ":" not in place} - {"bw"}
_replaced: dict[tuple[ModuleType, str], object] = {}


def _warn(old: str, new: str) -> None:
    """The warning is laid to the program that uses the old place, so that Python shows it."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith((__name__, "importlib")):
        level += not frame.f_code.co_filename.startswith("<frozen importlib._bootstrap")
        frame = frame.f_back
    text = f"bw.{old} has moved to bw.{new}.".replace(":", ".")
    warnings.warn(text, DeprecationWarning, stacklevel=level)


def _new_place(module: ModuleType, name: str) -> tuple[ModuleType, str] | None:
    old = module.__name__.removeprefix("bw.")
    if new := MOVED.get(f"{old}:{name}"):
        path, _, new_name = new.partition(":")
        return import_module(f"bw.{path}"), new_name or name
    if old in MOVED and not name.startswith("__"):
        # `from package import module` asks for the attribute first, and must not find one.
        if hasattr(module, "__path__") and PathFinder.find_spec(name, module.__path__):
            return None
        if hasattr(target := import_module(f"bw.{MOVED[old]}"), name):
            return target, name
    return None


class _OldModule(ModuleType):
    """Reads and sets each name that it lacks at the name's new place."""

    def __getattr__(self, name: str) -> Any:
        old = self.__name__.removeprefix("bw.")
        if f"{old}.{name}" in MOVED:  # as in `import bw.mail` and then `bw.mail.letters`
            return import_module(f"{self.__name__}.{name}")
        if name == "__all__" and old in MOVED:  # for `import *`
            return [x for x in dir(self) if not x.startswith("_")]
        if not (place := _new_place(self, name)):
            raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")
        if "__file__" in vars(self):  # the module still exists, so its import gave no warning
            _warn(f"{old}:{name}", f"{place[0].__name__.removeprefix('bw.')}:{place[1]}")
        return getattr(*place)

    def __setattr__(self, name: str, value: Any) -> None:
        is_own = isinstance(value, ModuleType) and value.__name__ == f"{self.__name__}.{name}"
        if is_own or name in vars(self) or not (place := _new_place(self, name)):
            super().__setattr__(name, value)
        else:
            _replaced.setdefault(place, getattr(*place))
            setattr(*place, value)

    def __delattr__(self, name: str) -> None:
        """This is how mock.patch undoes what it has set."""
        if name not in vars(self) and (place := _new_place(self, name)) and place in _replaced:
            setattr(*place, _replaced.pop(place))
        else:
            super().__delattr__(name)

    def __dir__(self) -> list[str]:
        old = self.__name__.removeprefix("bw.")
        names = {x.partition(":")[2] for x in MOVED if x.startswith(f"{old}:")}
        whole = dir(import_module(f"bw.{MOVED[old]}")) if old in MOVED else []
        return sorted({*vars(self), *names, *whole})


class _Importer:
    """Finds and loads the modules that the table names. One that still exists runs as usual."""

    def find_spec(self, name: str, path: Sequence[str] | None, _: Any = None) -> ModuleSpec | None:
        if name not in _OLD_MODULES and name not in _PARENTS:
            return None
        spec = PathFinder.find_spec(name, path)
        if spec and spec.loader:
            spec.loader.create_module = self.create_module  # type: ignore[method-assign]
            return spec
        if name.removeprefix("bw.") not in MOVED:  # it is of a service that is not installed
            return None
        is_package = name in _PARENTS
        return ModuleSpec(name, self, is_package=is_package)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return _OldModule(spec.name)

    def exec_module(self, module: ModuleType) -> None:
        old = module.__name__.removeprefix("bw.")
        _warn(old, MOVED[old])


def _former_field(holder: str, name: str, instance: object) -> object:
    try:
        return reduce(getitem, name.split("_", 1), getattr(instance, holder))
    except KeyError:
        raise AttributeError(f"{name} belongs to a service that is not installed") from None


def with_former_fields(holder: str) -> Callable[[_Class], _Class]:
    """Programs and sites' templates still find them, although the mapping `holder` has them now."""

    def decorate(cls: Any) -> Any:
        names, init, kept = _FORMER_FIELDS[cls.__name__], cls.__init__, len(cls.__match_args__)

        def construct(self: object, *arguments: object, **named: Any) -> None:
            given = dict(zip(names[: len(arguments[kept:])], arguments[kept:], strict=True))
            given |= {name: named.pop(name) for name in names if name in named}
            for name, value in given.items():
                held, (first, _, key) = named.get(holder, {}), name.partition("_")
                value = {**held.get(first, {}), key: value} if key else value
                named[holder] = {**held, first: value}
            init(self, *arguments[:kept], **named)

        cls.__init__ = construct
        for name in names:
            setattr(cls, name, property(partial(_former_field, holder, name)))
        return cls

    return decorate


def install() -> None:
    sys.meta_path.insert(0, _Importer())
