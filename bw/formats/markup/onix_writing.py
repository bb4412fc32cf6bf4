"""Core fields as an ONIX 3.0 product, with reference tags."""

import re
from datetime import datetime
from html import escape

from lxml import etree

from bw.config.ini import Ini
from bw.formats.markup.building import Values, add, add_all, serialised
from bw.formats.markup.parsing import tidy, without_markup
from bw.model.languages import marc_code
from bw.model.record import IDENTIFIER, TITLE, Value

_SUBJECT_SCHEMES = {"DDC": "01", "LCC": "03", "LCSH": "04", "UDC": "09"}
_ROLES = {"DC.Creator": "A01", "DC.Contributor": "Z99"}
END = b"</ONIXMessage>\n"


def start(sender: str, at: datetime) -> bytes:
    header = etree.Element("Header")
    add_all(header, "Sender", SenderName=sender)
    add(header, "SentDateTime", f"{at:%Y%m%dT%H%MZ}")
    root = b'<ONIXMessage release="3.0" xmlns="http://ns.editeur.org/onix/3.0/reference">\n'
    return root + serialised(header)


def _identifiers(product: etree._Element, number: str, values: Values) -> None:
    isbns = [value.text.replace("-", "") for value in values(IDENTIFIER, "ISBN")]
    typed = [("15" if len(isbn) == 13 else "02", isbn) for isbn in isbns]
    for scheme, code in (("DOI", "06"), ("LegalDeposit", "17")):
        typed += [(code, value.text) for value in values(IDENTIFIER, scheme)]
    for code, text in typed:
        add_all(product, "ProductIdentifier", ProductIDType=code, IDValue=text)
    if not typed:
        add_all(
            product, "ProductIdentifier", ProductIDType="01", IDTypeName="Record", IDValue=number
        )


def _code(table: Ini, name: str, texts: list[str]) -> str:
    return next((entry.key for entry in table[f"codes {name}"] if entry.text in texts), "")


def _form(detail: etree._Element, values: Values, table: Ini) -> None:
    texts = [value.text for value in values("DC.Format")]
    form, kind = _code(table, "forms", texts), _code(table, "details", texts)
    coded = (table["codes forms"].text(form), table["codes details"].text(kind))
    add(detail, "ProductComposition", "00")
    add(detail, "ProductForm", form or ("EA" if kind else "00"))
    add(detail, "ProductFormDetail", kind)
    add(detail, "ProductFormDescription", next((text for text in texts if text not in coded), ""))
    add_all(detail, "EpubLicense", EpubLicenseName=values.first("DC.Rights"))


def _titles(detail: etree._Element, values: Values) -> None:
    titles, others = values(TITLE), values("DC.Title.Alternate")
    subtitle = others[0].text if others and titles else ""
    for index, value in enumerate(titles + others[bool(subtitle) :]):
        title = add_all(detail, "TitleDetail", TitleType="14" if index else "01")
        add_all(
            title,
            "TitleElement",
            TitleElementLevel="01",
            TitleText=value.text,
            Subtitle="" if index else subtitle,
        )


def _contributors(detail: etree._Element, values: Values) -> None:
    named = [
        (role, "PersonNameInverted" if "," in value.text else "PersonName", value)
        if value.name == field
        else (role, "CorporateName", value)
        for field, role in _ROLES.items()
        for value in values(field) + values(f"{field}.Organization")
    ]
    for number, (role, tag, value) in enumerate(named, start=1):
        add_all(
            detail,
            "Contributor",
            SequenceNumber=str(number),
            ContributorRole=role,
            **{tag: value.text},
        )


def _subject(detail: etree._Element, value: Value) -> None:
    code = _SUBJECT_SCHEMES.get(value.scheme, "20")  # 20 is free keywords
    tag = "SubjectHeadingText" if code in ("04", "20") else "SubjectCode"
    text = re.sub(r"\s*,\s*", "; ", value.text) if code == "20" else value.text
    add_all(detail, "Subject", SubjectSchemeIdentifier=code, **{tag: text})


def _descriptive(product: etree._Element, values: Values, table: Ini) -> None:
    detail = add(product, "DescriptiveDetail")
    _form(detail, values, table)
    _titles(detail, values)
    _contributors(detail, values)
    add(detail, "EditionStatement", values.first("BIBLINK.Edition"))
    for code in filter(None, (marc_code(value.text) for value in values("DC.Language"))):
        add_all(detail, "Language", LanguageRole="01", LanguageCode=code)
    if pages := re.search(r"(\d+) ?(?:pages|pp?)\b", values.first("BIBLINK.Extent")):
        add_all(detail, "Extent", ExtentType="00", ExtentValue=pages[1], ExtentUnit="03")
    for value in values("DC.Subject"):
        _subject(detail, value)


def _publishing(product: etree._Element, values: Values) -> None:
    detail = add(product, "PublishingDetail")
    for index, value in enumerate(values("DC.Publisher")):
        role = "02" if index else "01"
        publisher = add_all(detail, "Publisher", PublishingRole=role, PublisherName=value.text)
        for link in () if index else values(IDENTIFIER, ""):
            add_all(publisher, "Website", WebsiteRole="02", WebsiteLink=link.text)
    for value in values("BIBLINK.PlacePublication"):
        add(detail, "CityOfPublication", value.text)
    if date := re.match(r"\d{4}(?:-\d\d){0,2}", values.first("DC.Date")):
        digits = date[0].replace("-", "")
        dated = add_all(detail, "PublishingDate", PublishingDateRole="01")
        add(dated, "Date", digits, dateformat={4: "05", 6: "01", 8: "00"}[len(digits)])


def _supply(product: etree._Element, values: Values) -> None:
    found = (re.fullmatch(r"(\d+(?:\.\d+)?) ([A-Z]{3})", v.text) for v in values("BIBLINK.Price"))
    if prices := list(filter(None, found)):
        detail = add(add(product, "ProductSupply"), "SupplyDetail")
        add_all(
            detail, "Supplier", SupplierRole="00", SupplierName=values.first("DC.Publisher") or "-"
        )
        add(detail, "ProductAvailability", "99")  # contact the supplier
        for price in prices:
            add_all(detail, "Price", PriceAmount=price[1], CurrencyCode=price[2])


def write(number: str, record: list[Value], table: Ini) -> bytes:
    values, product = Values(record), etree.Element("Product")
    add(product, "RecordReference", number)
    add(product, "NotificationType", "03")
    _identifiers(product, number, values)
    _descriptive(product, values, table)
    collateral = add(product, "CollateralDetail")
    for value in values("DC.Description"):
        content = add_all(collateral, "TextContent", TextType="03", ContentAudience="00")
        if without_markup(value.text) == tidy(value.text):
            add(content, "Text", value.text)
        else:  # readers would take some of it for HTML, so it is written as HTML
            add(content, "Text", escape(value.text, quote=False), textformat="02")
    _publishing(product, values)
    _supply(product, values)
    return serialised(product)
