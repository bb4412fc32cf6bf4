"""The conditions of a rule, such as `DC.Language is fr or ca`."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cached_property, lru_cache
from typing import NamedTuple

from bw.config.ini import Line, one_of
from bw.config.settings import FILE_KINDS, parse_duration
from bw.config.statuses import NEW
from bw.errors import Refusal, suggestion
from bw.model import dates
from bw.model.agent import Agent
from bw.model.fields import Field, Fields, Kind
from bw.model.identifiers import isbn13
from bw.model.qualifiers import SEPARATOR, split_options
from bw.model.record import PUBLISHER, STATUS, Record, Value, by_field
from bw.model.text import fold, skeleton

AGENT, PREVIOUS, FILE, BLOCK = "agent", "previous status", "file", "block"
_NEGATABLE = ("contains", "matches", "before", "after")
OPERATORS = ("exists", "missing", "is", "is not", *_NEGATABLE, *(f"not {x}" for x in _NEGATABLE))
_OPERATOR = (
    r"(?:is\s+)?(?:missing|(?:not\s+)?(?:before|after))|is\s+not|is|exists"
    r"|(?:not\s+)?(?:contains|matches)"
)
_OPTIONS = r"""(?:\s+[A-Za-z]+ ?= ?(?:"[^"]*"|\S+))*"""
_SUBJECT = r"previous(?:\s+status)?|status\s+before|\S+"
_TEST = re.compile(rf"({_SUBJECT})({_OPTIONS})\s+({_OPERATOR})(?:\s+(.*))?", re.I)
_OR = re.compile(r"""("[^"]*"|“[^”]*”)|\s+or\s+""", re.I)
_AND = re.compile(
    rf"(?:\sand|\s&&?|,)\s+(?:\w+\.\S+|agent|status){_OPTIONS}\s+(?:{_OPERATOR})\b", re.I
)
_RELATIVE = re.compile(r"(?:today|now)(?:\s*([+−-])\s*(.+))?|(.+?)\s+ago|in\s+(.+)", re.I)
_days_of = lru_cache(maxsize=64)(dates.days_of)
_DATES = ("date", "moment", "period")  # a site's own field may also hold dates as text


@dataclass
class Case:
    """What conditions are tested on."""

    record: Record
    agent: Agent
    previous: str  # its status before
    today: date
    files: Collection[str] = ()  # the kinds of those that are kept with it
    blocks: Callable[[str], Sequence[str]] = lambda _: ()  # the schemes of an agent's blocks
    known: dict[str, bool] = field(default_factory=dict, init=False)  # rules often share a line

    @cached_property
    def values(self) -> dict[str, list[Value]]:
        return by_field(self.record.values)


Texts = Callable[[Case], Sequence[str]]


@lru_cache(maxsize=64)  # many rules look at the same title
def _text_key(text: str) -> str:
    return " ".join(fold(text).split())


class Subject(NamedTuple):
    """What a test looks at."""

    name: str
    texts: Texts
    parse: Callable[[str], str] = str  # gives a typed value as it would be stored
    key: Callable[[str], str] = _text_key  # for comparing
    may_be_date: bool = False
    is_language: bool = False


@dataclass(frozen=True)
class Test:
    subject: Subject
    operator: str
    values: tuple[str, ...]
    holds: Callable[[Case], bool] = field(compare=False)

    @property
    def changes_by_itself(self) -> bool:
        """It can come to hold, or cease to, while the record stays as it is."""
        return self.subject.name in (FILE, BLOCK) or (
            self.operator.endswith(("before", "after"))
            and any(map(_RELATIVE.fullmatch, self.values))
        )


class Condition(NamedTuple):
    """One line. It holds if one of its tests does."""

    line: Line
    tests: tuple[Test, ...]

    def holds(self, case: Case) -> bool:
        for test in self.tests:  # noqa: SIM110 (a generator would double the time)
            if test.holds(case):
                return True
        return False

    def explained(self, case: Case) -> str:
        subjects = {test.subject.name: test.subject.texts(case) for test in self.tests}
        found = "; ".join(f"{x}: {', '.join(texts) or 'none'}" for x, texts in subjects.items())
        return f"{'yes' if self.holds(case) else 'no'}: {self.line.text} ({found})"


def _identifier_key(text: str) -> str:
    with suppress(Refusal):
        return isbn13(text)
    return skeleton(text)


def _status_subject(name: str, texts: Texts, fields: Fields) -> Subject:
    return Subject(
        name, texts, lambda text: NEW if text.casefold() in (NEW, "none") else fields.status(text)
    )


def _core_subject(name: str, own: Field, scheme: str, options: str, qualifier: str) -> Subject:
    given, rest = split_options(options.strip(), own.qualifiers)
    if rest:
        own.qualifier(rest.partition("=")[0].strip())
    wanted, scheme = own.qualified(given).items(), own.scheme(scheme)

    def chosen(case: Case) -> Sequence[Value]:
        found = case.values.get(own.name, ())
        found = [x for x in found if x.scheme == scheme] if scheme else found
        for key, text in wanted:
            found = [
                x for x in found if text in (x.qualifier(key), *x.qualifier(key).split(SEPARATOR))
            ]
        return found

    if qualifier:
        part = own.qualifier(qualifier)

        def items(case: Case) -> list[str]:
            texts = filter(None, (x.qualifier(part.name) for x in chosen(case)))
            return [y for x in texts for y in (x.split(SEPARATOR) if part.repeats else [x])]

        return Subject(name, items, part.parse, may_be_date=not part.choices)
    subject = Subject(
        name,
        lambda case: [x.text for x in chosen(case)],
        lambda text: own.value(text, scheme).text,
        may_be_date=own.validator in _DATES
        or (own.validator == "text" and not own.name.startswith(("DC.", "BIBLINK."))),
        is_language=own.validator == "language",
    )
    return subject if own.is_free_text or not own.schemes else subject._replace(key=_identifier_key)


def _admin_texts(name: str) -> Texts:
    return lambda case: [text] if (text := case.record.admin.get(name)) else []


def subject_of(
    spelling: str, options: str, fields: Fields, others: Mapping[str, Sequence[str]]
) -> Subject:
    """`others` are the fields of what a service's event is about, each with any choices."""
    word, _, scheme = " ".join(spelling.casefold().split()).partition(":")
    word = STATUS.casefold() if word == "status" else word
    if other := next((x for x in others if x.casefold() == word), None):
        return Subject(other, _admin_texts(other), one_of(*others[other]) if others[other] else str)
    if word == AGENT:
        return Subject(AGENT, lambda case: [x for x in (case.agent.name, case.agent.type) if x])
    if word in (PREVIOUS, "previous", "status before"):
        return _status_subject(PREVIOUS, lambda case: [case.previous or NEW], fields)
    if word == FILE:
        kinds = [one_of(*FILE_KINDS)(scheme)] if scheme else FILE_KINDS
        return Subject(FILE, lambda case: [x for x in kinds if x in case.files], one_of(*kinds))
    if word == BLOCK:
        known = one_of(*fields.identifier_schemes)
        wanted = [known(scheme)] if scheme else fields.identifier_schemes
        return Subject(
            BLOCK, lambda case: [x for x in case.blocks(case.record.owner) if x in wanted], known
        )
    name, _, scheme = (STATUS if word == STATUS.casefold() else spelling).partition(":")
    parent, _, last = name.rpartition(".")
    has_qualifier = (
        not fields.get(name) and (x := fields.get(parent)) and last.lower() in x.qualifiers
    )
    own = fields[parent if has_qualifier else name]
    if own.kind is Kind.CORE:
        return _core_subject(spelling, own, scheme, options, last if has_qualifier else "")
    if scheme or options:
        raise Refusal("no-attributes", field=own.name)
    if own.name == STATUS:
        return _status_subject(STATUS, lambda case: [case.record.status or NEW], fields)
    if own.name == PUBLISHER:
        return Subject(PUBLISHER, lambda case: [case.record.owner])
    if own.is_document:
        return Subject(own.name, lambda case: [own.name] * (own.name in case.record.documents))
    return Subject(own.name, _admin_texts(own.name), may_be_date=True)


def _pattern(text: str) -> Callable[[str], object]:
    """RE2 takes a time that grows only with the text's length, whatever the pattern."""
    import re2

    options = re2.Options()
    options.case_sensitive, options.log_errors, options.never_capture = False, False, True
    try:
        search: Callable[[str], object] = re2.compile(text, options).search
    except re2.error as error:
        cause = error.args[0]
        detail = cause.decode(errors="replace") if isinstance(cause, bytes) else cause
        raise Refusal("pattern-malformed", value=text, detail=detail) from None
    return search


def parse_span(text: str) -> timedelta:
    if re.fullmatch(r"[\d. ]*m", text.lower()):
        raise Refusal("duration-ambiguous", value=text)
    return parse_duration(text)


def _days(text: str) -> Callable[[date], tuple[date, date]]:
    if found := _RELATIVE.fullmatch(text):
        span = parse_span(found[2] or found[3] or found[4] or "0 days")
        span = -span if found[3] or found[1] in ("-", "−") else span
        return lambda today: (today + span, today + span)
    if not (fixed := dates.days_of(dates.parse_date(text))):
        raise Refusal("date-malformed", value=text)
    return lambda _: fixed


def _compares_dates(subject: Subject, is_before: bool, text: str) -> Callable[[Case], bool]:
    """A year or a month is before or after only if all its days are."""
    if not subject.may_be_date:
        raise Refusal("not-a-date", field=subject.name)
    days = _days(text)

    def holds(case: Case) -> bool:
        first, last = days(case.today)
        found = filter(None, map(_days_of, subject.texts(case)))
        return any(end < first if is_before else start > last for start, end in found)

    return holds


def _holds(subject: Subject, operator: str, values: tuple[str, ...]) -> Callable[[Case], bool]:
    texts, key = subject.texts, subject.key
    if operator in ("exists", "missing"):
        none = (NEW,) if subject.name in (STATUS, PREVIOUS) else ()
        return lambda case: (tuple(texts(case)) != none) == (operator == "exists")
    if operator in ("is", "is not"):
        wanted = set(map(key, values))
        if subject.is_language:  # fr is also fr-CA
            wanted |= {"nb", "nn"} if "no" in wanted else set()
            key = lambda text: low if (low := text.lower()) in wanted else low.partition("-")[0]  # noqa: E731
        return lambda case: wanted.isdisjoint(map(key, texts(case))) == (operator == "is not")
    if operator.startswith("not "):
        holds = _holds(subject, operator.removeprefix("not "), values)
        return lambda case: not holds(case)
    if operator == "contains":
        parts = list(map(key, values))
        return lambda case: any(part in text for text in map(key, texts(case)) for part in parts)
    if operator == "matches":
        patterns = list(map(_pattern, values))
        return lambda case: any(search(text) for text in texts(case) for search in patterns)
    tests = [_compares_dates(subject, operator == "before", x) for x in values]
    return lambda case: any(test(case) for test in tests)


def _alternatives(text: str) -> list[str]:
    return _OR.sub(lambda found: found[1] or "\n", text).split("\n")


def _unquoted(text: str) -> str:
    return text[1:-1] if len(text) > 1 and text[0] + text[-1] in ('""', "“”", "''") else text


def read_condition(
    line: Line, fields: Fields, others: Mapping[str, Sequence[str]] | None = None
) -> Condition:
    """After `or` stands another test, or one more value for the last."""
    if _AND.search(_OR.sub(lambda found: '""' if found[1] else found[0], line.text)):
        raise Refusal("condition-and", condition=line.text)
    parts: list[tuple[Subject, str, list[str]]] = []
    for text in _alternatives(line.text):
        found, words = _TEST.fullmatch(text), text.split()
        first = re.split("[:.]", words[0].lower()) if words else [""]
        is_named = first[0] in (AGENT, FILE, BLOCK, "status", "previous") or (
            first[0] in ("dc", "bwr", "biblink")
            or bool(words and fields.get(words[0].partition(":")[0]))
        )
        if found and (is_named or not (parts and parts[-1][2]) or "." in found[1]):
            subject = subject_of(found[1], found[2], fields, others or {})
            operator = re.sub("^is (?!not$)", "", " ".join(found[3].lower().split()))
            if bool(found[4]) == (operator in ("exists", "missing")):
                raise Refusal("condition-malformed", condition=text, hint="")
            parts.append((subject, operator, [_unquoted(found[4])] if found[4] else []))
        elif parts and parts[-1][2] and not (is_named and len(words) > 1):
            parts[-1][2].append(_unquoted(text))
        else:
            word = next((x for x in words[1:] if "=" not in x[1:-1]), "")
            raise Refusal("condition-malformed", condition=text, hint=suggestion(word, OPERATORS))
    tests = []
    for subject, operator, typed in parts:
        try:
            values = tuple(map(subject.parse, typed) if operator.startswith("is") else typed)
        except Refusal:
            if any("," in x for x in typed):
                raise Refusal("condition-list", condition=line.text) from None
            raise
        tests.append(Test(subject, operator, values, _holds(subject, operator, values)))
    return Condition(line, tuple(tests))


def all_hold(conditions: Sequence[Condition], case: Case) -> bool:
    for condition in conditions:
        if (holds := case.known.get(condition.line.text)) is None:
            holds = case.known[condition.line.text] = condition.holds(case)
        if not holds:
            return False
    return True


def statuses_allowed(conditions: Sequence[Condition]) -> set[str] | None:
    """The only statuses at which they can hold, if they name such."""
    found = None
    for tests in (x.tests for x in conditions):
        if all(x.subject.name == STATUS and x.operator == "is" for x in tests):
            named = {"" if x == NEW else x for test in tests for x in test.values}
            found = named if found is None else found & named
    return found
