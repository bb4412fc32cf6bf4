"""Core fields as the front matter of a JATS article."""

import re

from lxml import etree

from bw.formats.markup.building import Values, add, add_all, add_value, serialised
from bw.formats.markup.parsing import XML_LANG
from bw.model.record import IDENTIFIER, TITLE, Value

DOCTYPE = (
    b'<!DOCTYPE article PUBLIC "-//NLM//DTD JATS (Z39.96) Journal Archiving and Interchange DTD'
    b' v1.3 20210610//EN" "JATS-archivearticle1-3.dtd">\n'
)
_XLINK = "http://www.w3.org/1999/xlink"
_ROLES = {"DC.Creator": "author", "DC.Contributor": "contributor"}


def _journal(front: etree._Element, values: Values) -> None:
    journal = add(front, "journal-meta")
    titles = add(journal, "journal-title-group")
    for value in values("DC.Source"):
        add_value(titles, "journal-title", value)
    for value in values(IDENTIFIER, "ISSN"):
        add(journal, "issn", value.text)
    publisher = add(journal, "publisher")
    for tag, field in (("name", "DC.Publisher"), ("loc", "BIBLINK.PlacePublication")):
        for value in values(field) if values("DC.Publisher") else ():
            add_value(publisher, f"publisher-{tag}", value)


def _titles(meta: etree._Element, values: Values) -> None:
    group, titles = add(meta, "title-group"), values(TITLE)
    for value in titles[:1]:
        add_value(group, "article-title", value)
    for value in values("DC.Title.Alternate") if titles else ():
        add_value(group, "subtitle", value)
    for value in titles[1:]:
        add_value(group, "alt-title", value)


def _contributors(meta: etree._Element, values: Values) -> None:
    group = add(meta, "contrib-group")
    for field, role in _ROLES.items():
        for value in values(field):
            contributor = add(group, "contrib", contrib_type=role)
            surname, _, forenames = (part.strip() for part in value.text.partition(","))
            if surname and forenames:
                add_all(contributor, "name", surname=surname, given_names=forenames)
            else:
                add(contributor, "string-name", value.text)
        for value in values(f"{field}.Organization"):
            add(add(group, "contrib", contrib_type=role), "collab", value.text)


def _article(front: etree._Element, number: str, values: Values) -> None:
    meta = add(front, "article-meta")
    add(meta, "article-id", number, pub_id_type="publisher-id")
    for value in values(IDENTIFIER, "DOI") + values(IDENTIFIER, "SICI"):
        add(meta, "article-id", value.text, pub_id_type=value.scheme.lower())
    _titles(meta, values)
    _contributors(meta, values)
    if date := re.match(r"(\d{4})(?:-(\d\d))?(?:-(\d\d))?", values.first("DC.Date")):
        add_all(meta, "pub-date", day=date[3], month=date[2], year=date[1])
    for value in values(IDENTIFIER, "ISBN"):
        add(meta, "isbn", value.text)
    permissions = add(meta, "permissions")
    for value in values("DC.Rights"):
        add_all(permissions, "license", license_p=value.text)
    for value in values(IDENTIFIER, ""):
        add(meta, "self-uri").set(f"{{{_XLINK}}}href", value.text)
    abstract = add(meta, "abstract")
    for value in values("DC.Description"):
        add_value(abstract, "p", value)
    for value in values("DC.Subject"):
        vocabulary = {"kwd_group_type": value.scheme} if value.scheme else {}
        add_value(add(meta, "kwd-group", **vocabulary), "kwd", value)


def write(number: str, record: list[Value]) -> bytes:
    values = Values(record)
    article = etree.Element("article", {"dtd-version": "1.3"}, nsmap={"xlink": _XLINK})
    if language := values.first("DC.Language"):
        article.set(XML_LANG, language)
    front = add(article, "front")
    _journal(front, values)
    _article(front, number, values)
    return serialised(article)
