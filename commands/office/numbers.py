import re

from bw.errors import Failure, Phrase, Refusal, suggestion
from bw.formats.sheets import tables
from bw.mail.command import command
from bw.mail.run import Run
from bw.workspace.numbers import confirming, ranges, register, single_numbers
from bw.workspace.records.views import View, labels

_LISTED = 100  # lines in the reply's text
_RANGE_ACTIONS = ("list", "add", "give", "close", "open", "confirm", "load", "export")
_NUMBER_ACTIONS = ("draw", "show", "cancel")
_FOR = re.compile(r"""(.*?)\s*(?:(?:--)?\bfor(?:\s*=\s*|\s+)["“]?([^"”]+)["”]?)?""", re.I)


def _action(word: str, known: tuple[str, ...]) -> str:
    if word.lower() not in known:
        raise Refusal("value-unknown", value=word, hint=suggestion(word, known))
    return word.lower()


def _with_holder(text: str) -> tuple[str, str]:
    found = _FOR.fullmatch(text)
    return (found[1], found[2] or "") if found else (text, "")


def _without_scheme(run: Run, text: str) -> tuple[list[str], str]:
    schemes = [x.casefold() for x in run.config.fields.identifier_schemes]
    words = text.split()
    named = [x for x in words if {x.casefold(), x.casefold().removesuffix("s")} & {*schemes}]
    scheme = next((x if x.casefold() in schemes else x[:-1] for x in named), "")
    return [x for x in words if x not in named], scheme


def _claim(run: Run, said: list[Phrase]) -> None:
    run.report(x if isinstance(x, Failure) else run.mark_if_dry_run(x) for x in said)


async def _list(run: Run, words: str) -> None:
    if not (found := await ranges.visible(context := run.session.context, words)):
        run.respond("no-ranges" if ranges.managed(context) else "no-block")
        return
    rows = ranges.table(found, context)
    run.report(tables.as_text(rows[: _LISTED + 1]))
    if len(found) > _LISTED:
        run.attach(View("ranges.csv", "text/csv", tables.as_csv(rows), (), "UTF-8"))
        run.respond("all-attached", count=len(found), file="ranges.csv")


async def _give(run: Run, text: str) -> list[Phrase]:
    words, scheme = _without_scheme(run, re.sub(r"\b(?:a )?block of\b", "", text, flags=re.I))
    figures = [x for x in words if re.fullmatch(r"[\d,.-]+", x)][-2:]
    name = " ".join(x for x in words if x not in figures and x.lower() not in ("to", "for"))
    if not (figures and name):
        raise Refusal(
            "argument-missing", name="SIZE" if name else "AGENT", syntax="range give AGENT SIZE"
        )
    return await ranges.give(run.session.context, name, " ".join(figures), scheme)


@command(
    "range [ACTION] [DETAILS...]",
    shape=r"|export|load(?: \S.*\.\w+\"?)?|list(?: \S+){0,3}|confirm all"
    r"|(?:add|give|close|open|confirm) .*[\d#].*"
    r"|\w{3,7} (?:ISBN|ISSN|ISMN) \d.*",
    needs_ranges=True,
)
async def manage_ranges(run: Run, action: str = "list", text: str = "") -> None:
    """Show the ranges of numbers that are yours, and what is left. For agencies also:

    range add ISBN 978-1-9999990 [FOR=agent], or: range add ISSN 2999-000 2999-999
    range give AGENT 100, range close RANGE, range open RANGE
    range load, with a spreadsheet of publishers attached, and range export
    """
    context, text = run.session.context, " ".join(text.split())
    match action := _action(action, _RANGE_ACTIONS):
        case "list":
            await _list(run, text)
        case "add":
            rest, holder = _with_holder(text)
            scheme, _, rest = rest.partition(" ")
            _claim(run, await ranges.add(context, scheme, rest, holder))
        case "give":
            _claim(run, await _give(run, text))
        case "close" | "open":
            _claim(run, await ranges.close(context, text, is_closed=action == "close"))
        case "confirm":
            _claim(run, await confirming.confirm(context, text))
        case "load":
            sources = [x.source() for x in run.attachments.take_all_but_pictures(text)]
            _claim(run, await register.load(context, sources))
        case "export":
            data = tables.as_workbook(await register.export(context))
            run.attach(View("register.xlsx", labels("xlsx", run.config)[0], data))
            run.respond("register-attached", file="register.xlsx")


@command("number ACTION DETAILS...", shape=r"(?:draw|show|cancel) .*\d.*", needs_ranges=True)
async def manage_numbers(run: Run, action: str, text: str) -> None:
    """Take numbers from your block as a list, or look one up. Agencies can cancel one.

    number draw 20, or for agencies: number draw 20 ISBN FOR=agent
    number show NUMBER
    number cancel NUMBER REASON
    """
    context, text = run.session.context, " ".join(text.split())
    match _action(action, _NUMBER_ACTIONS):
        case "draw":
            rest, holder = _with_holder(text)
            words, scheme = _without_scheme(run, rest)
            numbers = await single_numbers.draw(context, " ".join(words), scheme, holder)
            if run.script.is_dry_run:  # so that nobody prints one
                run.respond("numbers-would-draw", count=len(numbers))
                return
            run.report([Phrase("numbers-drawn", count=len(numbers)), *numbers[:_LISTED]])
            run.attach(
                View("numbers.csv", "text/csv", tables.as_csv([x] for x in numbers), (), "UTF-8")
            )
        case "show":
            run.report(single_numbers.show(context, text))
        case "cancel":
            _claim(run, await single_numbers.cancel(run.session, text))
