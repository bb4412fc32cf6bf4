"""Time, always in UTC. Stored times sort as text."""

from datetime import UTC, datetime


def now() -> datetime:
    return datetime.now(UTC)


def timestamp(moment: datetime | None = None) -> str:
    """Return a time as it is stored; by default, the present."""
    return (moment or now()).astimezone(UTC).isoformat()[:19] + "Z"
