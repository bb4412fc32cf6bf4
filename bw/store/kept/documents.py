"""A record's MARC and SGML documents. Versions share them, and they are stored deflated."""

import hashlib
import zlib
from collections.abc import Iterator, Mapping

_WINDOW = 13  # bits. A small one is quick to set up, and MARC records are short

Stored = tuple[str | None, bytes]  # the digest of its dictionary, and its data


def digest_of(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:32]


def packed(documents: Mapping[str, bytes], known: set[str]) -> Iterator[tuple[str, str, bytes]]:
    """Yield each new one's digest, base and data. The others repeat much of the first's text."""
    base, dictionary = "", b""
    for digest, data in documents.items():
        if digest not in known:
            packer = zlib.compressobj(3, zlib.DEFLATED, -_WINDOW, 5, zdict=dictionary)
            yield digest, base, packer.compress(data) + packer.flush()
        if not base:
            base, dictionary = digest, data


def unpacked(digest: str, stored: Mapping[str, Stored]) -> bytes:
    """Raises KeyError with the digest of a document that it needs."""
    base, data = stored[digest]
    if base is None:
        return data
    return zlib.decompressobj(-_WINDOW, unpacked(base, stored) if base else b"").decompress(data)
