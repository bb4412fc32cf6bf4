"""The days that a report is about."""

import re
from datetime import date, datetime, time, timedelta, tzinfo
from typing import NamedTuple

from bw.errors import Refusal
from bw.model import clock, dates

_MONTHS = {"month": 1, "quarter": 3, "year": 12}
_DAY = timedelta(days=1)


class Period(NamedTuple):
    first: date
    last: date

    def bounds(self, zone: tzinfo) -> tuple[str, str]:
        """Its first moment, and the first after it, as the store writes times."""
        start, end = (datetime.combine(x, time(), zone) for x in (self.first, self.last + _DAY))
        return clock.timestamp(start), clock.timestamp(end)

    def __str__(self) -> str:
        return f"{self.first}_{self.last}"


def _current(unit: str, today: date) -> Period:
    if unit == "week":
        return Period(today - today.weekday() * _DAY, today)
    month = (today.month - 1) // _MONTHS[unit] * _MONTHS[unit] + 1
    return Period(today.replace(month=month, day=1), today)


def _days(text: str) -> Period:
    days = dates.days_of(dates.parse_date(text))
    if not (days and days[0].year >= 1900 and days[1].year < 9999):
        raise Refusal("period-malformed", value=text)
    return Period(*days)


def read_period(text: str, today: date) -> Period:
    """A year or a month by itself is all of it, and a day by itself reaches until today."""
    words = [x for x in text.lower().split() if x not in ("from", "to", "for", "until", "-", "–")]
    plain = " ".join(words) or "this year"
    if found := re.fullmatch("(last|this) (week|month|quarter|year)", plain):
        period = _current(found[2], today)
        return period if found[1] == "this" else _current(found[2], period.first - _DAY)
    if found := re.fullmatch(r"(?:last )?([1-9]\d{0,3}) days?", plain):
        return Period(today - (int(found[1]) - 1) * _DAY, today)
    fault = Refusal("period-malformed", value=text)
    for cut in range(min(len(words), 7)):
        try:
            end = _days(" ".join(words[cut:]))
            start = _days(" ".join(words[:cut])) if cut else end
        except Refusal as refusal:
            fault = (
                refusal if refusal.phrase.key in ("date-ambiguous", "date-impossible") else fault
            )
            continue
        last = max(today, end.last) if not cut and end.first == end.last else end.last
        if start.first <= last:
            return Period(start.first, last)
    raise fault
