import re
import socket
from html import escape

import pytest
from lxml import etree

from bw.formats.markup.parsing import parse_xml, without_namespaces
from tests.formats.helpers import BOOK, as_json, convert, values_of
from tests.workspace.samples import JATS

ONIX3 = """<?xml version="1.0"?>
<ONIXMessage release="3.0" xmlns="http://ns.editeur.org/onix/3.0/reference">
<Header><DefaultCurrencyCode>EUR</DefaultCurrencyCode></Header>
<Product><RecordReference>ref-1</RecordReference>
<ProductIdentifier><ProductIDType>15</ProductIDType>
<IDValue>9780306406157</IDValue></ProductIdentifier>
<DescriptiveDetail><Collection><TitleDetail><TitleType>01</TitleType><TitleElement>
<TitleText>Seas</TitleText><PartNumber>4</PartNumber></TitleElement></TitleDetail></Collection>
<TitleDetail><TitleType>01</TitleType><TitleElement><TitleElementLevel>01</TitleElementLevel>
<TitlePrefix>Les</TitlePrefix><TitleWithoutPrefix>mar&eacute;es</TitleWithoutPrefix>
</TitleElement></TitleDetail>
<Contributor><SequenceNumber>2</SequenceNumber><ContributorRole>A01</ContributorRole>
<PersonName>George Sand</PersonName></Contributor>
<Contributor><SequenceNumber>1</SequenceNumber><ContributorRole>A01</ContributorRole>
<NamesBeforeKey>Jules</NamesBeforeKey><KeyNames>Verne</KeyNames></Contributor>
<Contributor><ContributorRole>B06</ContributorRole><CorporateName>Unesco</CorporateName></Contributor>
<Subject><SubjectSchemeIdentifier>12</SubjectSchemeIdentifier>
<SubjectCode>RBKC</SubjectCode></Subject>
</DescriptiveDetail>
<CollateralDetail><TextContent><TextType>03</TextType>
<Text><![CDATA[<p>Ebb &amp; flood.</p><p>Twice.</p>]]></Text></TextContent></CollateralDetail>
<PublishingDetail><Publisher><PublisherName>Example Press</PublisherName>
</Publisher></PublishingDetail>
<RelatedMaterial><RelatedProduct><ProductIdentifier><ProductIDType>15</ProductIDType>
<IDValue>9780804429573</IDValue></ProductIdentifier></RelatedProduct></RelatedMaterial>
<ProductSupply><SupplyDetail>
<Price><PriceAmount>12.50</PriceAmount></Price></SupplyDetail></ProductSupply>
</Product></ONIXMessage>"""
ONIX2 = """<!DOCTYPE ONIXMessage SYSTEM "http://example.org/onix-international.dtd">
<ONIXMessage><Product><RecordReference>ref-1</RecordReference><ISBN>080442957X</ISBN>
<Title><TitleType>01</TitleType><TitleText>Les mar&eacute;es</TitleText></Title>
<Contributor><ContributorRole>A01</ContributorRole>
<PersonNameInverted>Verne, Jules</PersonNameInverted></Contributor>
<Imprint><ImprintName>Example Press</ImprintName></Imprint>
<PublicationDate>202603</PublicationDate></Product></ONIXMessage>"""


def texts(result):
    return [item["value"] for item in result.records[0]["fields"]]


def with_short_tags(text, config):
    short = {entry.text: entry.key for entry in config.crosswalks.sgml["SGML2"].ini["names"]}
    text = re.sub(r"(</?)([A-Z]\w+)", lambda x: x[1] + short.get(x[2], x[2].lower()), text)
    return text.replace("onixmessage", "ONIXmessage").replace("/reference", "/short")


def test_onix_3_in_every_spelling(config):
    expected = ["Les marées", "Seas", "Verne, Jules", "George Sand", "Unesco", "Example Press"]
    expected += ["9780306406157", "RBKC", "Ebb & flood. Twice.", "12.50 EUR", "9780804429573"]
    prefixed = re.sub("<(/?)([A-Z])", r"<\1o:\2", ONIX3).replace("xmlns=", "xmlns:o=")
    bare = re.sub(' xmlns="[^"]+"', "", ONIX3)
    for text in (
        ONIX3,
        ONIX3.replace("3.0", "3.1"),
        bare,
        prefixed,
        with_short_tags(ONIX3, config),
    ):
        result = convert(text)
        assert texts(result) == expected and result.records[0]["id"] == "ref-1"
        assert result.losses == []


def test_onix_2_in_both_spellings(config):
    for text in (ONIX2, with_short_tags(ONIX2, config)):
        assert texts(convert(text)) == [
            "Les marées",
            "Verne, Jules",
            "Example Press",
            "2026-03",
            "080442957X",
        ]


def test_a_product_without_a_title_is_an_error():
    result = convert(re.sub("<Title>.*</Title>", "", ONIX2), code=1)
    assert "record 1, line 2 (id ref-1): It has no title" in result.errors[0]


def test_onix_is_written_without_inventing_a_scheme():
    root = etree.fromstring(convert(as_json(BOOK), to="onix").data)
    subjects = [[child.text for child in subject] for subject in root.iter("{*}Subject")]
    assert subjects == [["04", "Tides -- Tables"], ["01", "551.46"], ["20", "mer"]]


def test_true_sgml_reads_like_its_xml():
    sgml = """<!DOCTYPE ARTICLE PUBLIC "-//Example//DTD Header//EN">
    <ARTICLE LANG=fr><FRONT><JOURNAL-META><PUBLISHER><PUBLISHER-NAME>Example Press
    <ARTICLE-META><ARTICLE-ID PUB-ID-TYPE=doi>10.1000/182
    <TITLE-GROUP><ARTICLE-TITLE>Les <ITALIC>mar&eacute;es</>
    <CONTRIB-GROUP><CONTRIB CONTRIB-TYPE=author><NAME><SURNAME>Verne<GIVEN-NAMES>Jules
    <PUB-DATE><DAY>4<MONTH>3<YEAR>2026<VOLUME>7</ARTICLE>"""
    result = convert(sgml)
    assert result.data == convert(JATS).data and "read as SGML" in result
    assert [value for _, value in result.losses] == ["7"]


def test_sgml_products_without_end_tags():
    product = (
        "<PRODUCT><RECORDREFERENCE>{0}<TITLE><TITLETYPE>01<TITLETEXT>{0} & co<PUBLISHERNAME>P\n"
    )
    result = convert("<ONIXMESSAGE>" + product.format("One") + product.format("Two"))
    assert result.titles == ["One & co", "Two & co"] and result.losses == []


def test_a_site_reads_its_own_dtd(office):
    table = "[format]\nname = SSSH\nkind = sgml\nrecord = /header\n[fields]\n"
    table += "DC.Title = artcon/tig/atl\nDC.Publisher = issue/pinfo/pnm\n"
    office.configure("mappings/sssh.ini", table)
    data = b"<HEADER><ISSUE><PINFO><PNM>Example Press<ARTCON><TIG><ATL>Tides</HEADER>"
    (record,) = office.ok("press", "", [("a.sgm", data)]).ids
    assert office.values(record, "DC.Title") == ["Tides"] and office.view(record, "sssh") == data


def page(head):
    return f"<!DOCTYPE html><html><head><title>Site | Tides</title>{head}</head><body></html>"


def test_a_pages_own_language_counts_last_and_its_references_are_one_loss():
    head = '<meta name="citation_title" content="Tides">'
    head += (
        '<meta name="citation_reference" content="A"><meta name="citation_reference" content="B">'
    )
    text = page(head).replace("<html>", '<html lang="nl">')
    assert values_of(convert(text).records[0], "DC.Language") == ["nl"]
    assert [row["value"] for row in convert(text).rows] == ["A ; B"]


def test_a_pages_sources_in_order_of_trust():
    script = """{"@context": "https://schema.org", "@graph": [
        {"@type": "WebSite", "name": "Site"},
        {"@type": "Book", "name": "Third", "isbn": "9780306406157", "award": "None",
         "author": {"@type": "Organization", "name": "Unesco"}}]}"""
    head = f"""<meta name="dc.title" lang="fr" content="First"><meta name="DC.Type" content="Text">
        <meta name="citation_title" content="Second">
        <meta name="citation_doi" content="10.1000/182">
        <meta name="DCTERMS.issued" content="2026"><meta property="og:site_name" content="Press">
        <script type="application/ld+json">{script}</script>"""
    result = convert(page(head))
    assert texts(result) == [
        *("First", "Unesco", "Press", "2026", "10.1000/182", "9780306406157", "None", "Text")
    ]
    assert result.values("DC.Creator.Organization") == ["Unesco"]
    assert {"Second", "Third"} <= {value for _, value in result.losses}


def test_a_page_without_metadata():
    assert "no meta tags" in convert(page(""), code=1).errors[0]
    result = convert(page('<meta name="author" content="Verne, Jules">'))
    assert texts(result) == ["Site | Tides", "Verne, Jules"] and "general tags" in result


def test_simple_dublin_core():
    text = """<records xmlns:dc="http://purl.org/dc/elements/1.1/"><item><dc:title>One</dc:title>
        <dc:identifier>ISBN 978-0-306-40615-7</dc:identifier><dc:coverage>Brest</dc:coverage></item>
        <item><dc:title xml:lang="en">Two</dc:title><dc:date>soon</dc:date></item></records>"""
    result = convert(text)
    assert result.titles == ["One", "Two"] and result.records[0]["fields"][1]["scheme"] == "ISBN"
    assert result.losses == [("coverage", "Brest"), ("DC.Date", "soon")]
    assert 'record 2, line 3: DC.Date "soon" was not taken' in result


def test_the_rdf_of_1998():
    text = """<?xml:namespace href="http://www.w3c.org/RDF/" as="RDF"?>
    <?xml:namespace href="http://purl.oclc.org/RDF/DC/" as="DC"?>
    <RDF:RDF><RDF:Description RDF:HREF="urn:isbn:0-8044-2957-X">
      <DC:Title>Les
      marées</DC:Title><DC:Date>1993</DC:Date><BIBLINK:Extent>2 disks</BIBLINK:Extent>
      <DC:Subject><RDF:Description><LCSH:Heading>Tides -- Tables</LCSH:Heading></RDF:Description>
      </DC:Subject></RDF:Description></RDF:RDF>"""
    result = convert(text)
    assert texts(result) == ["Les marées", "1993", "0-8044-2957-X", "Tides -- Tables", "2 disks"]
    assert result.values("DC.Subject:LCSH") and result.losses == []


def test_turtle_with_lists_and_described_agents():
    text = """@prefix dct: <http://purl.org/dc/terms/> .
    @prefix foaf: <http://xmlns.com/foaf/0.1/> .
    <https://example.org/b> dct:title "Tides" ; dct:creator ( <z> <a> ) ; dct:isPartOf <s> ;
        <https://example.org/shelf> "4" .
    <z> foaf:familyName "Zola" ; foaf:givenName "Émile" . <a> foaf:name "Alain" .
    <s> dct:title "Seas" ."""
    result = convert(text)
    assert texts(result) == ["Tides", "Zola, Émile", "Alain", "https://example.org/b", "Seas"]
    assert result.losses == [("shelf", "4")]


def test_two_records_with_one_id_stay_two_in_rdf():
    source = as_json([("DC.Title", "One")]) + as_json([("DC.Title", "Two")])
    for to in ("rdf", "turtle", "jsonld"):
        assert convert(convert(source, to=to).data).titles == ["One", "Two"]


@pytest.fixture
def listener():
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.setblocking(False)
        yield f"http://127.0.0.1:{server.getsockname()[1]}/x"
        with pytest.raises(BlockingIOError):
            server.accept()


DC_TITLE = '"http://purl.org/dc/terms/title": "Tides"'


@pytest.mark.parametrize(
    "context",
    ['"URL"', '["URL", {}]', '{"@import": "URL"}', '{"t": {"@id": "urn:t", "@context": "URL"}}'],
)
def test_no_remote_context_is_loaded(listener, context):
    document = f'{{"@context": {context}, {DC_TITLE}, "t": {{"x": "y"}}}}'.replace("URL", listener)
    assert convert(document).titles == ["Tides"]
    assert "was not loaded" in convert(
        page(f'<script type="application/ld+json">{document}</script>')
    )


BODIES = {
    "dc": "<dc><title>{}</title></dc>",
    "onix": "<Product><DistinctiveTitle>{}</DistinctiveTitle></Product>",
    "marcxml": '<record><datafield tag="245"><subfield code="a">{}</subfield></datafield></record>',
    "rdf": '<r:RDF xmlns:r="http://www.w3.org/1999/02/22-rdf-syntax-ns#"><r:Description>'
    '<title xmlns="http://purl.org/dc/terms/">{}</title></r:Description></r:RDF>',
}


@pytest.mark.parametrize("kind", BODIES)
def test_xml_fetches_nothing_and_expands_no_bomb(kind, listener, tmp_path):
    def document(subset, text):
        return f'<?xml version="1.0"?><!DOCTYPE x SYSTEM "{listener}" [{subset}]>' + BODIES[
            kind
        ].format(text)

    (secret := tmp_path / "secret").write_text("hidden")
    fetching = f'<!ENTITY % p SYSTEM "{listener}"> %p; <!ENTITY own "Tides">'
    assert convert(document(fetching, "&own; &ndash; &amp;")).titles == ["Tides – &"]
    result = convert(document(f'<!ENTITY x SYSTEM "{secret.as_uri()}">', "&x;"), code=1)
    assert "external entities" in result and b"hidden" not in result.data
    laughs = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(7))
    assert "expand to more" in convert(document(f'<!ENTITY e0 "ha">{laughs}', "&e7;"), code=1)
    assert "expand to more" in convert(
        document(f'<!ENTITY a "{"a" * 9999}">', "&a;" * 9999), code=1
    )
    assert convert(document("", "<i>" * 3000 + "</i>" * 3000), code=1).errors


@pytest.mark.parametrize("to", ["html", "rdf", "turtle", "jsonld", "dc", "onix", "jats", "marcxml"])
def test_users_text_stays_text(to):
    title = '</title>"> ]]> <script>&amp; """ \\u0041'
    written = convert(as_json([("DC.Title", title)]), to=to).data
    assert convert(written).titles == [title]
    assert to in ("turtle", "jsonld") or escape("<script>").encode() in written


def test_an_undeclared_prefix_is_read_although_a_mere_warning_follows_it():
    text = '<a><dc:title>Tides</dc:title><note xmlns="local">x</note></a>'
    assert [x.tag for x in without_namespaces(parse_xml(text))] == ["title", "note"]
