"""The thesaurus's commands. They import the union when run."""

from typing import TYPE_CHECKING

from bw.mail.command import command
from bw.mail.run import Run
from bw.model.languages import parse_language
from bw.model.text import split_list

if TYPE_CHECKING:
    from bw.services.union.thesaurus import Match

_FEW_WORDS = r"([^\s.,]+(\s+[^\s.,]+){0,3})?"


async def _matches(run: Run, term: str) -> list["Match"]:
    """Return the concepts with just that label. Those that only have its words are listed."""
    from bw.services.union import thesaurus

    matches, is_exact = await thesaurus.find(run.session.tx, term := term.strip('"“”'))
    if not is_exact:
        run.respond("term-similar" if matches else "term-unknown", term=term)
        run.report("    " + run.messages("term-label", **x.by._asdict()) for x in matches)
    return matches if is_exact else []


@command("thesaurus TERM...", shape=rf'{_FEW_WORDS}|["“].*', service="union")
async def show_term(run: Run, term: str) -> None:
    """Show a subject term with its synonyms, broader and narrower terms, and translations."""
    from bw.services.union import thesaurus

    say = run.messages
    for match in await _matches(run, term):
        entry = await thesaurus.entry(run.session.tx, match)
        lines = [entry.uri, entry.definition]
        lines += [say(f"label-terms-{x}") + ": " + "; ".join(y) for x, y in entry.terms.items()]
        lines += [say.render(translation.phrase) for translation in entry.translations]
        run.respond("term-label", **entry.label._asdict())
        run.report(f"    {line}" for line in lines if line)


@command("translate TERM... [TO=languages]", shape=r'.*\bto=\S+|\S*|["“].*', service="union")
async def translate(run: Run, term: str, to: str = "") -> None:
    """Translate a subject term with the thesauri, as in "translate tides TO=fr,nl".

    The reply says whether a translation is exact, or came through another term.
    """
    from bw.services.union import thesaurus

    languages: list[str | None] = list(dict.fromkeys(map(parse_language, split_list(to))))
    for match in await _matches(run, term):
        run.respond("term-label", **match.concept.label(match.by.language)._asdict())
        for language in languages or [None]:
            found = await thesaurus.translate(run.session.tx, match, language)
            lines = [run.messages.render(translation.phrase) for translation in found]
            lines = lines or [run.messages("translation-none", language=language or "*")]
            run.report(f"    {line}" for line in lines)
