import re

from bw.formats.catalogue import format_names
from bw.formats.charsets.names import parse_input
from bw.mail.command import command
from bw.mail.run import Run
from bw.workspace import editing

from .names import suggest


def _joined(run: Run, spelling: str, content: str) -> str:
    """Join a value's lines. In an identifier, nothing stands between them."""
    return content.replace("\n", run.config.fields[spelling].joiner)


def _view(run: Run, spelling: str) -> str:
    if field := run.config.fields.get(spelling):
        return field.view
    return spelling.lower() if spelling.lower() in format_names(run.config.fields) else ""


@command("set ID FIELD [SCHEME=scheme] [LANGUAGE=language] [CONTENT...]")
async def set_field(
    run: Run, record_id: str, field: str, content: str = "", scheme: str = "", language: str = ""
) -> None:
    """Replace the first value of a field.

    A long value goes on in lines that start with +.
    With UNIMARC, MARC21, SGML1, HTML, ONIX or another format as FIELD, the
    record comes from an attachment. CONTENT may then name the file, and give
    its character set, as in ENCODING=koi8-r.
    """
    draft = await run.record(record_id)
    if view := _view(run, field):
        name, *given = re.split(r"(?i)\bENCODING=(\S+)", content.replace("\n", " "), maxsplit=1)
        encoding = parse_input(given[0]) if given else ""
        file = run.attachments.take(view, "".join([name, *given[1:]]).strip(), draft.id)
        await run.upload(draft, view, file, encoding)
    else:
        run.report(editing.set_value(draft, field, _joined(run, field, content), scheme, language))
        await suggest(run, draft, field, content)


@command("add ID FIELD [SCHEME=scheme] [LANGUAGE=language] [CONTENT...]")
async def add(
    run: Run, record_id: str, field: str, content: str = "", scheme: str = "", language: str = ""
) -> None:
    """Give a field one more value."""
    draft = await run.record(record_id)
    run.report(editing.add_value(draft, field, _joined(run, field, content), scheme, language))
    await suggest(run, draft, field, content)


@command("remove ID FIELD [SCHEME=scheme] [LANGUAGE=language] [VALUE...]")
async def remove(
    run: Run, record_id: str, field: str, value: str = "", scheme: str = "", language: str = ""
) -> None:
    """Remove a field, or only some of its values.

    VALUE is one value, or its number: 2 is the second.
    SCHEME= and LANGUAGE= choose the values that have them.
    """
    draft = await run.record(record_id)
    run.report(editing.remove(draft, field, _joined(run, field, value), scheme, language))
