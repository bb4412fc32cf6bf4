import pytest
from hypothesis import given
from hypothesis import strategies as st

from bw.services.protocols.z3950 import codec

SIZES = st.sampled_from([0, 1, 100, 127, 128, 255, 256, 65_535, 65_536])


@pytest.mark.parametrize("syntax", ["MARC21", "XML"])
@given(sizes=st.lists(SIZES, max_size=3), name=st.binary(max_size=200), reference=st.booleans())
def test_records_are_wrapped_as_asn1tools_would(syntax, sizes, name, reference):
    records = [{"type": codec.SYNTAXES[syntax], "encoding": ("octets", bytes(x))} for x in sizes]
    message = {
        **({"referenceId": b"r"} if reference else {}),
        "returned": len(sizes),
        "nextPosition": 0,
        "presentStatus": 0,
        "records": ("found", [{"database": name, "record": ("retrieved", x)} for x in records]),
    }
    pdu = "presentResponse", message
    assert codec.encode_pdu(*pdu) == codec.encode("PDU", pdu)
