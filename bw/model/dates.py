"""Dates as people write them, turned into ISO 8601. An ambiguous date is refused."""

import re
from calendar import monthrange
from datetime import UTC, date, datetime

from bw.errors import Refusal
from bw.model.clock import timestamp
from bw.model.text import fold

# English, French, Spanish, Catalan, Dutch, Norwegian and German, without accents.
_MONTH_NAMES = (
    "january janvier enero gener januari januar",
    "february fevrier febrero febrer februari februar",
    "march mars marzo marc maart marz mrt",
    "april avril abril",
    "may mai mayo maig mei",
    "june juin junio juny juni",
    "july juillet julio juliol juli",
    "august aout agosto agost augustus",
    "september septembre septiembre setembre",
    "october octobre octubre oktober",
    "november novembre noviembre",
    "december decembre diciembre desembre desember dezember",
)
_FILLERS = frozenset({"st", "nd", "rd", "th", "er", "of", "the", "de", "del", "d", "le"})
_WEEKDAY = re.compile(r"(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?")
_WITH_TIME = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d.*", re.I)


def month_number(word: str) -> int | None:
    months = {
        number
        for number, names in enumerate(_MONTH_NAMES, start=1)
        if len(word) >= 3 and any(name.startswith(word) for name in names.split())
    }
    return months.pop() if len(months) == 1 else None


def _iso(text: str, year: str, month: str = "", day: str = "") -> str:
    if len(year) != 4:
        raise Refusal("date-short-year", value=text)
    try:
        full = date(int(year), int(month or 1), int(day or 1)).isoformat()
    except (ValueError, OverflowError):
        raise Refusal("date-impossible", value=text) from None
    return full[: 10 if day else 7 if month else 4]


def _with_month_name(text: str, month: int, numbers: list[str]) -> str:
    if len(numbers) == 1:
        return _iso(text, numbers[0], str(month))
    day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
    return _iso(text, year, str(month), day)


def _numeric(text: str, numbers: list[str]) -> str:
    first, last = numbers[0], numbers[-1]
    if len(numbers) == 1 and len(first) == 8:
        return _iso(text, first[:4], first[4:6], first[6:])
    if len(numbers) == 2 and len(first) == len(last) == 4 and first <= last:
        return f"{_iso(text, first)}/{_iso(text, last)}"
    if len(first) == 4:
        return _iso(text, *numbers)
    if len(numbers) < 3:
        return _iso(text, *reversed(numbers))
    middle = numbers[1]
    if int(first) > 12 or int(first) == int(middle):
        return _iso(text, last, middle, first)
    if int(middle) > 12:
        return _iso(text, last, first, middle)
    raise Refusal(
        "date-ambiguous",
        value=text,
        day_first=_iso(text, last, middle, first),
        month_first=_iso(text, last, first, middle),
    )


def _date_and_time(text: str) -> datetime:
    try:
        moment = datetime.fromisoformat(re.sub(r" ?(UTC|GMT)$", "Z", text.upper()))
        if moment.tzinfo:
            moment.astimezone(UTC)  # overflows at the calendar's ends
    except (ValueError, OverflowError):
        raise Refusal("date-impossible", value=text) from None
    return moment


def parse_date(text: str) -> str:
    """Return YYYY, YYYY-MM, YYYY-MM-DD, YYYY/YYYY, or a date with its time."""
    if len(text) == 4 and text.isascii() and text.isdigit() and text != "0000":  # the usual case
        return text
    if _WITH_TIME.fullmatch(text):
        return _date_and_time(text).isoformat().replace("+00:00", "Z")
    folded = fold(text[:60])
    numbers = re.findall(r"[0-9]+", folded)
    words = [
        word
        for word in re.findall(r"[^\s0-9.,/'’–-]+", folded)
        if word not in _FILLERS and not _WEEKDAY.fullmatch(word)
    ]
    if len(text) <= 60:
        if len(words) == 1 and len(numbers) in (1, 2) and (month := month_number(words[0])):
            return _with_month_name(text, month, numbers)
        if not words and len(numbers) in (1, 2, 3):
            return _numeric(text, numbers)
    raise Refusal("date-malformed", value=text)


def parse_moment(text: str) -> str:
    """Return a whole day or a UTC time. Both sort as text, a day before all its times."""
    if _WITH_TIME.fullmatch(text):
        moment = _date_and_time(text)
        return timestamp(moment if moment.tzinfo else moment.replace(tzinfo=UTC))
    day = parse_date(text)
    if len(day) != len("YYYY-MM-DD"):
        raise Refusal("date-needs-day", value=text)
    return day


def days_of(text: str) -> tuple[date, date] | None:
    """The first and the last day of a stored date, such as 2027-03. None for any other text."""
    found = re.fullmatch(r"(\d{4})(?:/(\d{4})|-(\d\d)(?:-(\d\d)(?:T.*)?)?)?", text)
    if not found:
        return None
    year, last_year = int(found[1]), int(found[2] or found[1])
    first, last = int(found[3] or 1), int(found[3] or 12)
    try:
        last_day = int(found[4] or monthrange(last_year, last)[1])
        return date(year, first, int(found[4] or 1)), date(last_year, last, last_day)
    except ValueError:
        return None
