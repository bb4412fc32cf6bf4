"""Setting the clock for the product alone, in pytest's process and in those forked for a test."""

import os
from datetime import UTC, datetime, timedelta
from pathlib import Path

VARIABLE = "BW_TEST_CLOCK"  # names a file with the seconds by which the clock is ahead
_READERS = ("bw.model.clock", "apscheduler.schedulers.base", "apscheduler.triggers.interval")


class _Moved(datetime):
    @classmethod
    def now(cls, tz=None):
        return datetime.now(tz) + timedelta(seconds=float(Path(os.environ[VARIABLE]).read_text()))


def install(patch):
    for module in _READERS:
        patch.setattr(f"{module}.datetime", _Moved)


def move(**ahead):
    """Put it so far ahead of the true time."""
    path = Path(os.environ[VARIABLE])
    path.with_suffix(".new").write_text(str(timedelta(**ahead).total_seconds()))
    path.with_suffix(".new").replace(path)


def set_to(moment):
    """Such as "2031-03-01 12:00", in UTC."""
    wanted = datetime.fromisoformat(moment).replace(tzinfo=UTC)
    move(seconds=(wanted - datetime.now(UTC)).total_seconds())
