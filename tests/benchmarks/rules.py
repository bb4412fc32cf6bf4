"""What a site's rules add to a mail, and what waiting timers add to a tick."""

import asyncio
import statistics
import time

from bw.config.site import Site
from bw.mail.running.scheduled_work import do_scheduled_work
from bw.workspace.workspace import open_workspace
from tests.benchmarks import load, mail, samples

RULES, MAILS, RUNS = 50, 100, 60
FEW, MANY, DUE = 1_000, 100_000, 200
_EVENTS = ("BWR_created", "BWR_modified", "BWR_DC.Title_updated")
_CONDITIONS = (
    "DC.Language is nl or ca",
    "DC.Title contains volume {n}",
    "DC.Title matches ^report (no\\.? )?{n}$",
    "DC.Date before today - {n} years",
    "DC.Identifier:ISSN exists",
    "agent is nba",
)
_TIMER = "[BWR_created: timer]\nafter = 30 days\nactions = Set DC.Rights(open)\n"


def _rules():
    """Each mail is tested by all. One of them changes the record, and one sets a timer."""
    sections = [
        f"[{_EVENTS[n % 3]}: rule {n}]\nwhen =\n  DC.Publisher exists\n"
        f"  {_CONDITIONS[n // 3 % 6].format(n=n + 10)}\nactions = Notify BWR-modified(NBA)\n"
        for n in range(RULES - 2)
    ]
    acting = (
        "[BWR_created: acts]\nwhen = DC.Language is fr\nactions = Set BWR.Expires(2999-01-01)\n"
    )
    return "".join([*sections, acting, _TIMER])


def _mails(scratch):
    plain, office = samples.site(scratch()), samples.site(scratch())
    office.configure("etc/events.ini", _rules())
    without, ruled = mail.rates_in_turn([plain, office], MAILS, RUNS)
    assert office.sql("SELECT count(*) FROM timers") == [(office.count(),)]
    print(f"Mails without and with {RULES} rules, median of {RUNS} runs in turn")
    extra = load.ratio(without, ruled) - 1
    print(f"  {load.spread(without)} and {load.spread(ruled)}: a mail costs {extra:.1%} more")


async def _ticks(office):
    async def tick():
        start = time.perf_counter()
        while await do_scheduled_work(workspace):
            pass
        return 1000 * (time.perf_counter() - start)

    async with open_workspace(Site(office.root)) as workspace:
        await tick()
        idle = statistics.median([await tick() for _ in range(500)])
        office.sql(
            "UPDATE timers SET since = ?1, due = ?1 WHERE record IN"
            " (SELECT record FROM timers ORDER BY random() LIMIT ?2)",
            *("2020-01-01T00:00:00Z", DUE),
        )
        return idle, await tick() / DUE


def _timers(scratch):
    for count in (FEW, MANY):
        (office := samples.site(scratch(), warns=False)).configure("etc/events.ini", _TIMER)
        path = samples.write_records(scratch() / "in.mrc", count)
        assert samples.start_import(office, path).wait() == 0
        idle, each = asyncio.run(_ticks(office))
        assert office.sql("SELECT count(due) FROM timers") == [(count - DUE,)]
        print(
            f"With {count:,} timers: a tick {idle:.2f} ms, and {each:.1f} ms for each that is due"
        )


def main(scratch):
    _mails(scratch)
    _timers(scratch)
