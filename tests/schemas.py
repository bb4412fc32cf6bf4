"""The corpus's XML schemas, read without the network."""

from functools import cache

from lxml import etree

from tests.support import corpus

_XSD = "http://www.w3.org/2001/XMLSchema"


class _Local(etree.Resolver):
    def resolve(self, url, public_id, context):
        folder = corpus() / "schemas"
        listed = etree.parse(folder / "catalog.xml").iter("{*}uri")
        known = {entry.get("name"): entry.get("uri") for entry in listed}
        is_remote = url.startswith(("http:", "https:"))
        path = folder / known.get(url, url.rpartition("/")[2]) if is_remote else url
        return self.resolve_filename(str(path), context)


@cache
def schema(name, *imported):
    parser = etree.XMLParser()
    parser.resolvers.add(_Local())
    tree = etree.parse(corpus() / "schemas" / name, parser)
    for other in imported:
        namespace = etree.parse(corpus() / "schemas" / other).getroot().get("targetNamespace")
        etree.SubElement(
            tree.getroot(), f"{{{_XSD}}}import", namespace=namespace, schemaLocation=other
        )
    return etree.XMLSchema(tree)
