"""The report that a timed section sends."""

from dataclasses import replace

from bw.workspace.alerts.alert_texts import Alert
from bw.workspace.events.events_and_actions import Report
from bw.workspace.records.draft import Context
from bw.workspace.reports.figures import figures
from bw.workspace.reports.periods import read_period


async def reports(action: Report, context: Context) -> list[Alert]:
    """Each agent gets its own, of what it may see."""
    targets, made = [x.casefold() for x in action.targets], []
    for agent in context.directory.active:
        if agent.name.casefold() in targets or agent.type in targets:
            own = replace(context, actor=agent)
            found = await figures(own, read_period(action.period, context.today))
            text = "\n".join(found.text(own)) + "\n"
            made.append(
                Alert(agent, "", found.title, text, [found.spreadsheet(own)], is_about_site=True)
            )
    return made
