"""Putting a provider's record into the store, and taking it out."""

import zlib
from collections.abc import Collection
from typing import NamedTuple

from bw.config.providers import Provider
from bw.formats.authorities.reading import Described
from bw.formats.authorities.tables import AuthorityTables
from bw.services.names.spelling import plain_words, sound
from bw.services.names.traits import keys_of, traits_of
from bw.store.database import Transaction

TO_COMPARE, TO_DECIDE = 1, 2


class Prepared(NamedTuple):
    """All that can be worked out before the store is locked."""

    content: str
    years: tuple[int | None, ...]
    words: tuple[str, str]
    keys: Collection[str]
    format: str
    original: bytes


def id_key(text: str) -> str:
    return "=" + "".join(text.casefold().split())


def prepare(item: Described, provider: Provider, tables: AuthorityTables) -> Prepared:
    found = item.authority
    assert found
    if provider.scheme:
        found.add("identifier", tables.identifier(item.id, provider.scheme))
        found.settle()
    traits, identifiers = traits_of(found, provider.name, tables.schemes), found.all("identifier")
    ids = {item.id, *identifiers, *(x.partition(":")[2] for x in traits.identifiers)}
    words = dict.fromkeys(x for name in found.names for x in plain_words(" ".join(name[:4])))
    words |= dict.fromkeys("".join(plain_words(name.surname)) for name in found.names)
    return Prepared(
        found.to_json(),
        tuple(span and span.year for span in (traits.birth, traits.death)),
        (" ".join(words), " ".join(dict.fromkeys(map(sound, words)))),
        keys_of(traits) | set(map(id_key, ids)),
        *(item.format, zlib.compress(item.original, 1)),
    )


async def _unindex(tx: Transaction, number: int) -> None:
    await tx.execute("DELETE FROM names_keys WHERE number = ?", number)
    tx.defer("DELETE FROM names_words WHERE rowid = ?", number)
    await tx.catch_up()


async def is_start_of_held(tx: Transaction, provider: str, item: Described) -> bool:
    sql = "SELECT data FROM names_records JOIN names_originals USING (number)"
    packed = await tx.value(f"{sql} WHERE provider = ? AND local = ?", provider, item.id)
    held, new = (
        x.rstrip(b'\r\n"') for x in (zlib.decompress(packed) if packed else b"", item.original)
    )
    return held != new and held.startswith(new)


async def put(
    tx: Transaction, provider: str, local: str, new: Prepared, delivery: int, harvested_as: str
) -> str:
    """Return new, changed or same, or repeated if this delivery had it with other content."""
    sql = "SELECT number, content, seen FROM names_records WHERE provider = ? AND local = ?"
    number, content, seen = next(iter(await tx.rows(sql, provider, local)), (None, None, 0))
    if number is None:
        sql = "INSERT INTO names_records (provider, local, seen) VALUES (?, ?, 0) RETURNING number"
        number = await tx.value(sql, provider, local)
    await tx.execute(
        "UPDATE names_records SET seen = max(seen, ?2), harvested_as = coalesce(?3, harvested_as),"
        " person = iif(content IS NULL, ?1, person), birth = ?4, death = ?5, content = ?6"
        " WHERE number = ?1",
        *(number, delivery, harvested_as or None, *new.years, new.content),
    )
    await tx.execute("REPLACE INTO names_originals VALUES (?, ?, ?)", number, *new[-2:])
    if content == new.content:
        return "same"
    if content:
        await _unindex(tx, number)
    await tx.execute_many("INSERT INTO names_keys VALUES (?, ?)", ((x, number) for x in new.keys))
    tx.defer("INSERT INTO names_words (rowid, plain, sounds) VALUES (?, ?, ?)", number, *new.words)
    await tx.execute("REPLACE INTO names_queue VALUES (?, ?)", number, TO_COMPARE)
    return "new" if not content else "repeated" if seen == delivery else "changed"


async def delete(tx: Transaction, number: int) -> None:
    """Its number goes on leading to its person, if that has other records."""
    await tx.execute(
        "UPDATE names_records AS own SET content = NULL, birth = NULL, death = NULL, person = ("
        " SELECT min(number) FROM names_records WHERE person = own.person AND content NOT NULL"
        " AND number != ?1) WHERE number = ?1",
        number,
    )
    await tx.execute("DELETE FROM names_originals WHERE number = ?", number)
    await _unindex(tx, number)
    await tx.execute("REPLACE INTO names_queue VALUES (?, ?)", number, TO_COMPARE)
