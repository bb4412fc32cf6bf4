"""Steps such as "accept" or "K7M2PQF rejeter : sans date", told from prose with the same words."""

import re
from dataclasses import dataclass, field
from functools import lru_cache

from bw.model.fields import Fields
from bw.model.ids import is_id, resembles_id
from bw.model.text import fold, one_edit_apart, skeleton

OWN_STATUS = "set"
WITH_TEXT = ("reject", "comment", "note", OWN_STATUS)
ALL, _FILLER = "all", "please"
_LONGEST, _MOST_SENTENCES, _MOST_IDS = 2_000, 12, 1_000
_AROUND = " \t*_\"'“”„«»"
_TOKEN = re.compile(r"[^\s,.!;:()\"“”«»*'’–—>=-]+['’]?")
_PAUSE = ' \t,.!;:–—-*"“”>='
_NUMBER = re.compile(
    r"(?<!\S)(?:(?:urn:|https?://|10\.\d{4,9}/)\S*[^\s.,]|\d[\d‐-― -]{6,}[\dXx])(?![^\s.,!])", re.I
)
_BECAUSE = re.compile(
    r"(?:because|as|since|car|parce|porque|perqu|omdat|want|fordi|weil|da)\b", re.I
)
# "Note that", "reject our offer" and "comment allez-vous" begin sentences.
_SENTENCE = re.compile(
    r"(?:that|que?|dat|at|dass|well|bene|our|my|your|on|by|from|\w+-(?:vous|nous|je|on|il)"
    r"|faire|puis|est|dois|peut)\b",
    re.I,
)
_YES_OR_QUESTION = re.compile(r"\?|\b(?:yes|oui|ja|s[ií]|correct\w*|klopt)\b", re.I)
_CONDITION = re.compile(r"^(?:any|every|what)|\b(?:if|unless|otherwise|sinon|si)\b")
_SENTENCE_END = re.compile(r"(?<=[.!;])\s+|, (?=thanks|merci|graci|bedankt|takk)")
BULLETS = ("- ", "• ", "* ")
_BEFORE_REASON = re.compile(rf":|,? (?={_BECAUSE.pattern})")
_AFTER_THIS = re.compile(r"(?:is|was|has|one|book|record|title|looks|seems|needs|should|will)\b")


@dataclass
class Word:
    """A step as it was written."""

    verb: str
    ids: list[str] = field(default_factory=list)
    text: str = ""
    all: str = ""  # the word for it, as typed
    is_exact: bool = True  # nothing but the word that we suggest, with its arguments
    is_mistyped: bool = False
    number: int = 0
    lines: list[str] = field(default_factory=list)
    heading: str = ""  # the line above it, which may be a record's title
    status: str = ""  # one of the site's own


def is_typed_id(word: str) -> bool:
    """Also a mistyped one, so that it gets its error."""
    if not 5 < len(word) < 10:
        return False
    is_marked = word.isupper() or any(map(str.isdigit, word))
    has_vowels = sum(letter in "AEIOU" for letter in word.upper()) > 1
    is_shaped = word[:1].isalpha() and word.isalnum() and resembles_id(word) and not has_vowels
    return (is_marked and is_shaped) or (is_shaped and is_id(word))


class StepWords:
    def __init__(self, fields: Fields) -> None:
        self._words = fields.choices("steps")
        self._code = lru_cache(2000)(self._words.code)
        self._schemes = {scheme.casefold(): scheme for scheme in fields.identifier_schemes}
        self._statuses = {
            skeleton(fold(text)): name
            for name, own in fields.own_statuses.items()
            for text in (*own.names.values(), name)
        }

    def _own_status(self, text: str) -> Word | None:
        """Its name stands alone or with ids. A reason follows a colon, a dash or an id."""
        head, *reason = re.split(r" ?:(?: |$)| [–—-] ", text, maxsplit=1)
        tokens = head.split()
        if len(tokens) > 2 and is_typed_id(tokens[1]) and not is_typed_id(tokens[2]):
            tokens, reason = tokens[:2], text.split(maxsplit=2)[2:]
        ids = [x for x in tokens if is_typed_id(x.strip(",."))]
        name = " ".join(x for x in tokens if x not in ids)
        if "?" in name or not (status := self._statuses.get(skeleton(fold(name)))):
            return None
        return Word(
            OWN_STATUS, [x.strip(",.") for x in ids], "".join(reason).strip(), status=status
        )

    def _verb(self, token: str) -> str:
        return code if (code := self._code(token)) not in (ALL, _FILLER) else ""

    def _is_suggested(self, token: str, verb: str) -> bool:
        return any(fold(token) == fold(own[0]) for own in self._words.words[verb].values())

    def mentioned(self, text: str) -> set[str]:
        return set(filter(None, map(self._verb, _TOKEN.findall(text))))

    def is_courtesy(self, text: str) -> bool:
        """Such as "Brilliant, thanks so much Tom!"."""
        tokens = _TOKEN.findall(text)
        others = [x for x in tokens if self._code(x) != _FILLER]
        is_named = others == tokens[-1:] and "".join(others).istitle() and len(tokens) > 1
        return (not others or is_named) and not _YES_OR_QUESTION.search(text)

    def _with_text(self, text: str) -> Word | None:
        """Ids stand before the word, or after it up to a colon or a dash."""
        word: Word | None = None
        ids: list[str] = []
        rest, is_in_text = text, False
        while found := _TOKEN.match(rest := rest.lstrip(_PAUSE) if word or ids else rest):
            token, after = found[0], rest[found.end() :]
            pause = after[: len(after) - len(after.lstrip(_PAUSE))].strip()
            is_unnamed = word is not None and not (ids or word.all or is_in_text)
            if len(ids) < _MOST_IDS and is_typed_id(token) and not (is_in_text and ids):
                ids.append(token)
            elif not word and (verb := self._verb(token)) in WITH_TEXT:
                word = Word(verb, is_exact=self._is_suggested(token, verb))
                if not (pause or ids or self._begins_text(token, word, after.strip())):
                    return None
                pause = pause or ":" * bool(ids)
            elif is_unnamed and word and self._code(token) == ALL:
                word.all = token
            elif is_unnamed and token.lower() == "this" and not _AFTER_THIS.match(after.strip()):
                ids.append("this")
            else:
                break
            rest, is_in_text = after, word is not None and (is_in_text or pause not in ("", ","))
        if word:
            word.ids, word.text = ids, rest.strip()
        return word

    def _begins_text(self, token: str, word: Word, after: str) -> bool:
        """Without an id or a colon. A doubtful note is a note, so that it is not passed on."""
        if not after or is_typed_id("".join(_TOKEN.findall(after)[:1])):
            return True
        if after[0] == "?" or _SENTENCE.match(after):
            return False
        if word.verb == "reject" and token[0].isupper() and _CONDITION.search(after):
            return False
        if word.verb == "comment":
            return token.islower() or after[0].isupper()
        return word.is_exact or bool(_BECAUSE.match(after))

    def _alone(self, text: str) -> list[Word]:
        """A sentence of nothing but steps, their arguments and courtesy."""
        number = _NUMBER.search(text)
        rest = text.replace(number[0], " ") if number else text
        words: list[Word] = []
        ids, schemes, every, is_exact = [], [], "", True
        for token in _TOKEN.findall(rest):
            if "?" in token or (token in ("Is", "Has", "Are") and rest.startswith(token)):
                return []
            if is_typed_id(token):
                ids.append(token)
            elif token.casefold() in self._schemes:
                schemes.append(self._schemes[token.casefold()])
            elif not (code := self._code(token)) or code in ("comment", "note"):
                return []
            elif code == ALL:
                every = token * bool(words or every)  # not in "All good, submit"
            elif code == _FILLER:
                is_exact &= token.lower() == "this"
            else:
                words.append(Word(code, is_exact=self._is_suggested(token, code)))
        if number and schemes and not words:  # "The ISBN for this one is ..."
            words.append(Word("assign", is_exact=False))
        verbs = {word.verb for word in words}
        has_stray = (number and "assign" not in verbs) or (
            schemes and not verbs & {"apply", "assign"}
        )
        if has_stray or (len(words) > 1 and (len(ids) > 1 or verbs & {"reject", "form"})):
            return []
        for word in words:
            word.ids, word.all, word.is_exact = ids, every, word.is_exact and is_exact
            given = [*schemes[:1], *([number[0]] if number and word.verb == "assign" else [])]
            word.text = " ".join(given) if word.verb in ("apply", "assign") else ""
        return [x for x in words if x.is_exact or x.text or x.verb not in ("apply", "form")]

    def _mistyped(self, text: str) -> list[Word]:
        tokens = _TOKEN.findall(text)
        others = [x for x in tokens if not is_typed_id(x)]
        near = (
            x
            for x in ("submit", "accept", "finish")
            if others and one_edit_apart(others[0].lower(), x)
        )
        return [Word(x, is_mistyped=True) for x in near if len(others) == 1 and "?" not in text]

    def read(self, line: str) -> tuple[list[Word], str]:
        """Return a line's steps, and the prose that stands beside them."""
        text = line.strip().replace("l.lic", "l·lic")  # as Catalan is often typed
        if is_item := text.startswith(BULLETS):
            text = text[2:]
        text = text.strip(_AROUND) if text[:1] in _AROUND else text
        if "mailto:" in text[:200] and not text.lower().startswith(WITH_TEXT):  # one of our buttons
            return [], line
        words, prose = self._in_sentences(text)
        if is_item:  # a list of choices or keywords, unless it names records
            words = [word for word in words if word.ids]
        return (words, prose) if words else ([], line)

    def _in_sentences(self, text: str) -> tuple[list[Word], str]:
        if word := self._with_text(text) or (self._statuses and self._own_status(text)):
            return [word], ""
        if len(text) > _LONGEST:
            return [], text
        words: list[Word] = []
        prose: list[str] = []
        rest = text
        for sentence in _SENTENCE_END.split(text, maxsplit=_MOST_SENTENCES):
            rest = rest[rest.index(sentence) :]
            if rest != text and (last := self._with_text(rest)) and last.verb != "comment":
                return [*words, last], " ".join(prose)
            rest, found = rest[len(sentence) :], self._alone(sentence)
            head, *reason = _BEFORE_REASON.split(sentence, maxsplit=1)
            if reason and [x.verb for x in self._alone(head)] == ["reject"]:
                found, rest = self._alone(head), sentence[len(head) :] + rest
            words += found
            if found and found[-1].verb == "reject":  # its reason follows
                found[-1].text = rest.lstrip(_PAUSE)
                break
            prose += [] if found else [sentence]
        return words or self._mistyped(text), " ".join(prose) if words else ""
