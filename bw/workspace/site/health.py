"""How a site is doing: what `status` prints and /metrics serves."""

import shutil
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any

from bw.config.site import Site
from bw.model import clock
from bw.model.masking import masked
from bw.store import journal, search
from bw.store.mail import queues
from bw.store.numbers import ranges
from bw.store.sqlite.database import Reader
from bw.workspace.site.scheduled_backups import LAST_BACKUP
from bw.workspace.workspace import Workspace

LONG_WAIT = timedelta(hours=1)
_RECENT, _ALARMS_SHOWN = timedelta(days=1), 10


def disk_use(site: Site) -> dict[str, int]:
    store = 0
    for path in site.root.glob(f"{site.database.name}*"):
        with suppress(FileNotFoundError):
            store += path.stat().st_size
    usage = shutil.disk_usage(site.root)
    return {"store": store, "free": usage.free, "total": usage.total}


async def _queue(db: Reader, box: queues.Box) -> dict[str, Any]:
    oldest = await queues.oldest_waiting(db, box)
    waited = clock.now() - datetime.fromisoformat(oldest.at) if oldest else timedelta()
    return {
        **await queues.count_by_state(db, box),
        "longest_wait": int(waited.total_seconds()),
        "cause_of_wait": masked(oldest.remark) if oldest and oldest.attempts else "",
    }


async def survey(workspace: Workspace) -> dict[str, Any]:
    """Its cost does not grow with the number of records or of finished mails."""
    db, site = workspace.store.reader, workspace.site
    since = clock.timestamp(clock.now() - _RECENT)
    severities, alarms = await journal.alarms_since(db, since, _ALARMS_SHOWN)
    records, directory = await search.count_by_status(db), await workspace.directory()
    inbox = await _queue(db, "inbox")
    inbox["spooled"] = sum(1 for _ in site.spool.glob("*.mail"))
    for name in ("waiting", "total"):
        inbox[name] += inbox["spooled"]
    return {
        "records": {"total": sum(records.values()), "by_status": records},
        "agents": {"total": len(list(directory)), "enabled": len(directory.active)},
        "inbox": inbox,
        "outbox": await _queue(db, "outbox"),
        "transfers": await _queue(db, "transfers"),
        "alarms": {
            "by_severity": {"error": 0, "warning": 0, **severities},
            "newest": [alarm._asdict() for alarm in alarms],
        },
        "unconfirmed_ranges": await ranges.count_unconfirmed(db),
        "disk": disk_use(site),
        "last_backup": await journal.last_run(db, LAST_BACKUP) or None,
    }
