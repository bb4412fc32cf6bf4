"""How much speaks for two records being of one person."""

from functools import lru_cache
from typing import NamedTuple

from rapidfuzz.distance import Indel

from bw.formats.authorities.life import Span
from bw.services.names.spelling import Form, consonants, sound
from bw.services.names.traits import Traits

SURE, DOUBTFUL = 6.0, 3.0  # points
_IDENTIFIER, _SLIP, _LONGEST_LIFE = 20, 2, 115
_POSTHUMOUSLY = 20  # years in which a catalogue may still call someone active
_SAME, _SPELT, _NEAR, _INITIAL = 4, 3, 2, 1
_SURNAMES = {_SAME: 3.0, _SPELT: 3.0, _NEAR: 1.5, _INITIAL: 1.5}


class Comparison(NamedTuple):
    points: float
    evidence: tuple[str, ...]  # each a word, and after a space what it is about


@lru_cache(maxsize=200_000)
def _likeness(a: str, b: str) -> int:
    if a == b:
        return _SAME if len(a) > 1 else _INITIAL
    if min(len(a), len(b)) == 1 or (min(len(a), len(b)) == 2 and a[:2] == b[:2]):
        return _INITIAL * (a[0] == b[0] or sound(a)[0] == sound(b)[0])
    if (x := sound(a)) == (y := sound(b)):
        return _SPELT
    ratio = max(Indel.normalized_similarity(x, y), Indel.normalized_similarity(a, b))
    is_stem = min(len(x), len(y)) > 3 and (x.startswith(y[:-1]) or y.startswith(x[:-1]))
    return _NEAR * (ratio >= 0.8 or (ratio >= 0.6 and (is_stem or consonants(a) == consonants(b))))


def _surnames(a: tuple[str, ...], b: tuple[str, ...]) -> int:
    whole = _likeness("".join(a), "".join(b))
    if whole <= _INITIAL and len(a) != len(b):  # one of two surnames
        fewer, more = sorted((set(map(sound, a)), set(map(sound, b))), key=len)
        return _INITIAL * (fewer <= more)
    return whole * (whole > _INITIAL)


def _forenames(a: tuple[str, ...], b: tuple[str, ...]) -> tuple[float, str]:
    if not (a and b):
        return (1, "name-same") if a == b else (0, "name-part")
    whole = _likeness("".join(a), "".join(b))
    if whole >= _SPELT and len(a) != len(b) and min(map(len, a + b)) > 1:
        return 3.5, "name-same" if whole == _SAME else "name-spelt"
    fewer, rest = (list(x) for x in sorted((a, b), key=len))
    found, leading = [], rest[: len(fewer)]
    for word in fewer:
        found.append(_likeness(word, best := max(rest, key=lambda x: _likeness(word, x))))
        rest.remove(best)
    skips = not set(leading).isdisjoint(rest)  # it leaves out a name before one that it has
    if not all(found):
        return (0.5 if found[0] >= _SPELT else -3.1), "name-part"
    if max(found) == _INITIAL:
        return 1 + 0.5 * (len(found) > 1) - skips, "name-initials"
    points = 3.5 - 0.5 * bool(rest) - (max(found) == _NEAR) - skips + (len(found) > 1) / 2
    if rest or _INITIAL in found:
        return points, "name-same" if a == b else "name-part"
    return points, "name-same" if min(found) == _SAME else "name-spelt"


def _forms(a: Form, b: Form) -> tuple[float, str]:
    words = [sorted(map(sound, form.words)) for form in (a, b)]
    if a.surname != b.surname and words[0] == words[1] and sum(len(x) > 1 for x in words[0]) > 1:
        is_swapped = a.forenames and b.forenames and set(a.surname).isdisjoint(b.surname)
        is_swapped = is_swapped and sound(a.surname[0]) != sound(b.surname[0])
        if is_swapped or len(a.surname) != len(b.surname):
            return 5.0 if is_swapped else 6.0, "name-spelt"
    if not (surnames := _surnames(a.surname, b.surname)):
        return -3, ""
    points, word = _forenames(a.forenames, b.forenames)
    points += 2 * (not a.forenames and not b.forenames and min(map(len, words)) > 1)
    return _SURNAMES[surnames] + points, word.replace(
        "same", "same" if surnames == _SAME else "spelt"
    )


def name_points(a: tuple[Form, ...], b: tuple[Form, ...]) -> tuple[float, str]:
    """Variants count a little less, and least if both are variants."""
    best = -3.0, ""
    for i, own in enumerate(a):
        for j, other in enumerate(b):
            points, word = _forms(own, other)
            if word and (points := points - 0.5 * bool(i and j) - 0.01 * bool(i or j)) > best[0]:
                best = points, "name-variant" if i or j else word
            if best[0] >= SURE:
                return best
    return best


def _gap(a: Span, b: Span) -> int:
    return max(a.first - b.last, b.first - a.last, 0)


def _dates(kind: str, a: Span | None, b: Span | None) -> tuple[float, str]:
    if not (a and b):
        return 0, ""
    if gap := _gap(a, b):
        return (-3, f"{kind}-near") if gap <= _SLIP else (0, f"{kind}-conflict")
    if a.year is None or a.year != b.year:
        return (0, "") if None in (a.year, b.year) else (1, f"{kind}-near")
    if a.day and b.day:
        return (5, f"{kind}-same {a.edtf}") if a[3:] == b[3:] else (0, f"{kind}-near")
    return 3, f"{kind}-same {a.year}"


def _is_impossible(birth: Span | None, death: Span | None) -> bool:
    return bool(
        birth
        and death
        and not birth.first < death.last <= birth.last + _LONGEST_LIFE + death.last - death.first
    )


def _is_outside(active: Span, other: Traits) -> bool:
    if not (known := other.birth or other.death):
        return False
    first = known.first - _LONGEST_LIFE * (not other.birth)
    last = other.death.last if other.death else known.last + _LONGEST_LIFE
    return _gap(active, Span(first, last)) > _POSTHUMOUSLY


def conflict(a: Traits, b: Traits) -> str:
    """Name what rules out that they are one person."""
    for kind, own, other in (("birth", a.birth, b.birth), ("death", a.death, b.death)):
        if own and other and _gap(own, other) > _SLIP:
            return f"{kind}-conflict"
    if any(
        _is_impossible(x.birth, y.death) for x, y in ((a, b), (b, a)) if not (x.death and y.birth)
    ):
        return "life-conflict"
    if any(x.active and _is_outside(x.active, y) for x, y in ((a, b), (b, a))):
        return "life-conflict"
    is_numbered = a.ordinal and b.ordinal and a.ordinal.isdigit() == b.ordinal.isdigit()
    return "kind-conflict" * bool(a.type != b.type or (is_numbered and a.ordinal != b.ordinal))


def compare(a: Traits, b: Traits) -> Comparison:
    shared = [f"identifier {x}" for x in a.identifiers if x in b.identifiers]
    if (against := conflict(a, b)) and not shared:
        return Comparison(0, (against,))
    names = name_points(a.forms, b.forms)
    dates = _dates("birth", a.birth, b.birth), _dates("death", a.death, b.death)
    is_same_life = all("same" in word for _, word in dates)
    found = [names, *dates, (float(is_same_life), "")]
    schemes = [{x.partition(":")[0] for x in each.identifiers} for each in (a, b)]
    if shared:
        found += [(_IDENTIFIER, shared[0])]
    elif not names[1]:  # a ruler has another name in each language
        is_ruler = a.ordinal and a.ordinal == b.ordinal and is_same_life
        return Comparison(DOUBTFUL, (dates[0][1], dates[1][1])) if is_ruler else Comparison(0, ())
    elif differing := sorted(schemes[0] & schemes[1]):
        found += [(-4, f"identifier-differs {differing[0]}")]
    found += [(-1, "")] * (bool(a.ordinal) != bool(b.ordinal))
    if a.gender and b.gender and a.gender != b.gender:
        found += [(-3, "gender-differs")]
    if topics := len(set(a.topics.split()).intersection(b.topics.split())):
        found += [(min(topics, 2), "description")]
    evidence = tuple(dict.fromkeys(filter(None, (*(word for _, word in found), against))))
    points = round(sum(points for points, _ in found), 1)
    # A shared identifier that goes with conflicting dates is for a person to judge.
    return Comparison(DOUBTFUL if against else points, evidence)
