"""/metrics, for Prometheus."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import datetime
from ipaddress import ip_address
from typing import TYPE_CHECKING, Any

from bw.store.mail import queues
from bw.workspace.site import health
from bw.workspace.site.audit_log import COUNTERS

from . import guards
from .visit import Response, Visit, route

if TYPE_CHECKING:
    from prometheus_client import Metric


class _Snapshot:
    def __init__(self, survey: dict[str, Any], counts: Mapping[str, float]) -> None:
        self._survey = survey
        self._counts = counts

    def collect(self) -> Iterator["Metric"]:
        from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily

        def gauge(name: str, text: str, label: str, values: Mapping[str, float]) -> "Metric":
            family = GaugeMetricFamily(f"bwmaild_{name}", text, labels=[label] if label else [])
            for key, value in values.items():
                family.add_metric([key], value)
            return family

        survey, boxes = self._survey, ("inbox", "outbox", "transfers")
        records = {"": 0, **survey["records"]["by_status"]}
        yield gauge("records", "Records", "status", {k or "none": n for k, n in records.items()})
        yield gauge("agents", "Enabled agents", "", {"": survey["agents"]["enabled"]})
        for box in boxes:
            states = {state: survey[box][state] for state in queues.UNFINISHED[box]}
            if box == "transfers":
                yield gauge("deliveries", "Unfinished deliveries", "state", states)
            else:
                yield gauge(f"{box}_mails", f"Unfinished mail in the {box}", "state", states)
        waits = {box: survey[box]["longest_wait"] for box in boxes}
        yield gauge("longest_wait_seconds", "Age of the oldest mail that waits", "queue", waits)
        yield gauge("alarms", "Alarms of the last day", "severity", survey["alarms"]["by_severity"])
        yield gauge("disk_bytes", "The store, and the disk that it is on", "kind", survey["disk"])
        last = datetime.fromisoformat(at).timestamp() if (at := survey["last_backup"]) else 0
        yield gauge("last_backup_timestamp_seconds", "Of the last backup, or 0", "", {"": last})
        for name, text in COUNTERS.items():
            yield CounterMetricFamily(f"bwmaild_{name}", text, self._counts[name])


def _is_welcome(visit: Visit) -> bool:
    with suppress(ValueError):
        return any(ip_address(visit.peer) in x for x in visit.config.settings.web_metrics_from)
    return False


@route("GET", "/metrics", public=True)
async def metrics(visit: Visit) -> Response:
    import prometheus_client as prometheus  # a site that is never scraped need not load it

    if not _is_welcome(visit):
        await guards.log_in(visit)
        visit.access.require("read-logs")
    workspace, registry = visit.backend.workspace, prometheus.CollectorRegistry()
    prometheus.ProcessCollector(registry=registry)
    registry.register(_Snapshot(await health.survey(workspace), workspace.audit.counts))
    media_type = "text/plain; version=0.0.4; charset=utf-8"
    return Response(200, prometheus.generate_latest(registry), (("Content-Type", media_type),))
