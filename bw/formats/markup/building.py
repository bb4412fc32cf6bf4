"""Building the XML of one record from its core values."""

from lxml import etree

from bw.formats.markup.parsing import XML_LANG
from bw.model.record import Value, by_field


class Values:
    def __init__(self, values: list[Value]) -> None:
        self._groups = by_field(values)

    def __call__(self, name: str, scheme: str | None = None) -> list[Value]:
        return [value for value in self._groups.get(name, []) if scheme in (None, value.scheme)]

    def first(self, name: str) -> str:
        return next((value.text for value in self(name)), "")


def add(parent: etree._Element, tag: str, text: str = "", /, **attributes: str) -> etree._Element:
    element = etree.SubElement(parent, tag, {k.replace("_", "-"): v for k, v in attributes.items()})
    element.text = text or None
    return element


def add_all(parent: etree._Element, tag: str, /, **children: str) -> etree._Element:
    """Add an element with those of its children that have text."""
    element = add(parent, tag)
    for name, text in children.items():
        if text:
            add(element, name.replace("_", "-"), text)
    return element


def add_value(parent: etree._Element, tag: str, value: Value, /, **attributes: str) -> None:
    element = add(parent, tag, value.text, **attributes)
    if value.language:
        element.set(XML_LANG, value.language)


def serialised(root: etree._Element) -> bytes:
    """Elements that stayed empty are left out."""
    for element in reversed(list(root.iterdescendants())):
        if (
            not (len(element) or element.text or element.attrib)
            and (parent := element.getparent()) is not None
        ):
            parent.remove(element)
    return etree.tostring(root, encoding="utf-8", pretty_print=True)
