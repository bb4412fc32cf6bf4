"""Times of the calendar, such as "Monday 08:00", and time zones."""

import re
from datetime import UTC, datetime, timedelta, tzinfo
from functools import lru_cache
from typing import NamedTuple

from bw.errors import Phrase, Refusal, nearest
from bw.model.dates import month_number

_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_WEEKS = {"first": "1st", "second": "2nd", "third": "3rd", "fourth": "4th", "last": "last"}
_FILLERS = ("every", "each", "on", "at", "of", "the", "and", "day", "daily", "month", "monthly")
_TIME = re.compile(r"\b(\d\d?)(?:[:.h](\d\d)(?::(\d\d))?|(?= ?[ap]m))(?: ?([ap])m)?\b")

_Cron = tuple[tuple[str, str], ...]  # the arguments of APScheduler's CronTrigger


def parse_zone(text: str) -> tzinfo:
    if text.upper() in ("", "UTC", "GMT", "Z"):
        return UTC
    import zoneinfo

    try:
        return zoneinfo.ZoneInfo(text)
    except (LookupError, ValueError, OSError):
        known = {x.casefold(): x for x in zoneinfo.available_timezones()}
    if (wanted := text.casefold().replace(" ", "_")) in known:
        return zoneinfo.ZoneInfo(known[wanted])
    cities = (x for key, x in sorted(known.items()) if key.endswith(f"/{wanted}"))
    meant = next(cities, None) or nearest(text, known.values()) or "Europe/Paris"
    raise Refusal("zone-unknown", value=text, hint=Phrase("did-you-mean", name=meant))


def _weekday(word: str) -> int | None:
    stem = word.removesuffix("s")
    return next((n for n, x in enumerate(_DAYS) if len(stem) > 2 and x.startswith(stem)), None)


def _days(text: str) -> dict[str, str]:
    """Raises ValueError for a word that it does not know."""
    text = re.sub(r"\s*[-–]\s*|\s+to\s+", "-", re.sub(r"\bweekdays?\b", "mon-fri", text))
    found: dict[str, list[str]] = {"day": [], "day_of_week": [], "month": []}
    week = ""
    for word in (x for x in re.split(r"[\s,]+", text) if x and x not in _FILLERS):
        first, _, last = word.partition("-")
        start, end = _weekday(first), _weekday(last or first)
        if word in _WEEKS:
            week = _WEEKS[word]
        elif start is not None and week:
            found["day"].append(f"{week} {_DAYS[start][:3]}")
            week = ""
        elif start is not None and end is not None:
            found["day_of_week"] += [str((start + n) % 7) for n in range((end - start) % 7 + 1)]
        elif month := month_number(word):
            found["month"].append(str(month))
        else:
            found["day"].append(str(int(re.sub("(?:st|nd|rd|th)$", "", word))))
    found["day"] += [re.sub("(?<=[0-9]).*", "", week)] if week else []
    if not (found["day"] or found["day_of_week"]) and (found["month"] or "month" in text):
        found["day"].append("1")
    return {key: ",".join(items) for key, items in found.items() if items}


def _crons(line: str) -> list[_Cron]:
    days, crons = _days(_TIME.sub(" ", line)), []
    for hour, minute, second, half in _TIME.findall(line):
        hours = int(hour) % 12 + 12 * (half == "p") if half else int(hour)
        time = {"hour": str(hours), "minute": minute or "0", "second": second or "0"}
        crons.append(tuple((days | time).items()))
    return crons


@lru_cache(maxsize=256)  # each tick asks again
def _next(cron: _Cron, zone: tzinfo, moment: datetime) -> datetime | None:
    """The trigger runs on the wall clock, so that a change of summer time neither skips nor
    repeats a time."""
    from apscheduler.triggers.cron import CronTrigger

    trigger = CronTrigger(timezone=UTC, **dict(cron))
    wall: datetime = moment.astimezone(zone).replace(tzinfo=UTC, fold=0) - timedelta(hours=2)
    while wall := trigger.get_next_fire_time(None, wall + timedelta(seconds=1)):
        found: datetime = wall.replace(tzinfo=zone).astimezone(UTC)
        if found > moment:
            return found
    return None


class Recurrence(NamedTuple):
    """An interval, or times of the calendar."""

    text: str = ""
    every: timedelta = timedelta()
    crons: tuple[_Cron, ...] = ()

    def next_after(self, moment: datetime, zone: tzinfo) -> datetime:
        times = filter(None, (_next(cron, zone, moment) for cron in self.crons))
        return min(times, default=moment + self.every)


def parse_times(text: str) -> Recurrence:
    """Each line has days and times of day."""
    crons: list[_Cron] = []
    for line in text.lower().split("\n"):
        try:
            crons += (own := _crons(line))
            if not own or not all(map(_is_possible, own)):
                raise ValueError
        except ValueError:
            raise Refusal("times-malformed", value=line) from None
    return Recurrence(text.replace("\n", "; "), crons=tuple(crons))


def _is_possible(cron: _Cron) -> bool:
    """Without APScheduler, which is slow to load. Raises ValueError for a time that cannot be."""
    parts = dict(cron)
    hour, minute, second = (int(parts[key]) for key in ("hour", "minute", "second"))
    days = [int(x) for x in parts.get("day", "").split(",") if x.isdigit()] or [1]
    datetime(
        2028,
        int(parts.get("month", "1").split(",")[0]),
        max(days),
        hour,
        minute,
        second,
        tzinfo=UTC,
    )
    return min(days) > 0
