"""ISO 5426, the extended Latin set of UNIMARC."""

from bw.formats.charsets import accents

# From 0xA0 on, sixteen to a row. A full stop is an unused position.
_UPPER_HALF = (
    ".¡„£$¥†§′‘“«♭©℗®"
    "ʻʼ‚...‡·″’”»♯ʹʺ¿"
    "\u0309\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u0308\u030a\u0315\u0313\u030b\u031b\u030c"
    "\u0327\u031c\u0326\u0328\u0325\u032e\u0323\u0324\u0332\u0333\u0329\u032d.\u0360.."
    ".ÆĐ...Ĳ.ŁØŒ.Þ..."
    ".æđð.ıĳ.łøœßþ..."
)
_CHARACTERS = {
    **{byte: chr(byte) for byte in range(0x80)},
    0x88: "\x98",
    0x89: "\x9c",
    **{byte: char for byte, char in enumerate(_UPPER_HALF, start=0xA0) if char != "."},
}
_BYTES = {char: byte for byte, char in reversed(_CHARACTERS.items())}


def decode(data: bytes) -> str:
    if data.isascii():
        return accents.referenced(data.decode())
    return accents.to_unicode(map(_CHARACTERS.get, data))


def encode(text: str) -> bytes:
    return bytes(_BYTES[char] for char in accents.from_unicode(text, _BYTES))
