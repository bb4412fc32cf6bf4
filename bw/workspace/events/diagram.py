"""The site's process as text, as SVG, and for Graphviz."""

import json
import textwrap
from collections.abc import Iterator
from html import escape
from typing import NamedTuple

from bw.config.site import SHIPPED
from bw.model.agent import Directory
from bw.workspace.events.process import ANY, Process
from bw.workspace.events.rule import Rule
from bw.workspace.labelled.form import Labels
from bw.workspace.site.configuration import Configuration

_LEFT, _BOX, _WIDTH = 170, 210, 1060  # pixels: room for the arrows, of a status, and in all
_LINE, _HEIGHT, _GAP = 18, 44, 22
_COLUMNS = 96


class _Node(NamedTuple):
    status: str
    name: str
    lines: list[str]


class Diagram:
    def __init__(self, config: Configuration, directory: Directory, language: str = "en") -> None:
        self._config, self._say = config, config.messages[language]
        self._process, self._labels = Process(config, directory), Labels(config, language)
        self._nodes = [
            _Node(x, self._name(x), list(self._about(x))) for x in self._process.statuses
        ]

    def _name(self, status: str) -> str:
        return self._say("diagram-any") if status == ANY else self._labels.status(status)

    def _described(self, rule: Rule, start: str = "") -> Iterator[str]:
        """In the words of events.ini."""
        when = "when " + " and ".join(x.line.text for x in rule.when) if rule.when else ""
        if rule.require:
            needs = " and ".join(x.line.text for x in rule.require)
            yield ": ".join(filter(None, (when, f"require {needs}")))
        if rule.lines:
            head = ", ".join(filter(None, (start, rule.delay and rule.delay.text, when)))
            yield ": ".join(filter(None, (head, "; ".join(x.text for x in rule.lines))))

    def _about(self, status: str) -> Iterator[str]:
        own = self._config.fields.own_statuses.get(status)
        if own and own.turn:
            yield self._say("help-status-turn", type=own.turn)
        if self._config.fields.locks(status):
            yield self._say("help-status-locks")
        for rule in (x for x in self._config.rules.all if status and x.status == status):
            yield from self._described(rule)
        for step in (x for x in self._process.steps if x.start == status):
            by = self._say("diagram-rule") if step.rule else step.by
            yield f"→ {self._name(step.end)} ({by})"

    def other_rules(self) -> list[str]:
        """The site's own that belong to no status."""
        times = {x.rule.name: x.times for x in self._config.rules.timed_sections}
        rules = {x.name: x for x in self._config.rules.all if not x.status}
        lines: list[str] = []
        for name, rule in rules.items():
            start = name.partition(":")[0]
            if name in times:
                start = f"{'at' if times[name].crons else 'every'} {times[name].text}"
            lines += [] if rule.place.file.startswith(SHIPPED) else self._described(rule, start)
        return lines

    def text(self) -> str:
        blocks = [(f"{x.name} [{x.status or 'new'}]", x.lines) for x in self._nodes]
        blocks += [(self._say("diagram-other"), others)] if (others := self.other_rules()) else []
        return "\n".join(
            "".join([f"{head}\n", *(f"    {x}\n" for x in lines)]) for head, lines in blocks
        )

    def dot(self) -> str:
        def quoted(text: str) -> str:
            return json.dumps(text, ensure_ascii=False)

        lines = ["digraph process {", "  node [shape=box, style=rounded];"]
        lines += [f"  {quoted(x.status or 'new')} [label={quoted(x.name)}];" for x in self._nodes]
        for start, end, by, rule in self._process.steps:
            label = (rule.delay.text if rule.delay else by * (by != rule.name)) if rule else by
            style = ", style=dashed" * bool(rule)
            arrow = " -> ".join(quoted(x or "new") for x in (start, end))
            lines.append(f"  {arrow} [label={quoted(label)}{style}];")
        return "\n".join([*lines, "}\n"])

    def _arrows(self, tops: dict[str, int]) -> Iterator[str]:
        """Each leaves the lower half of a box, and arrives in the upper half of another."""
        places = list(tops)
        steps = {(x.start, x.end): bool(x.rule) for x in self._process.steps if x.start != x.end}
        for (start, end), is_rule in steps.items():
            distance = abs(places.index(start) - places.index(end))
            bend = _LEFT - min(34 + 26 * distance, _LEFT + 40)
            first, last = tops[start] + _HEIGHT - 11, tops[end] + 13
            dashes = ' stroke-dasharray="5 4"' * is_rule
            yield (
                f'<path d="M{_LEFT} {first} C{bend} {first} {bend} {last} {_LEFT - 1} {last}"'
                f' fill="none" stroke="currentColor" opacity=".6" marker-end="url(#head)"{dashes}/>'
            )

    def svg(self) -> str:
        parts, tops, top = [], {}, 10
        for node in self._nodes:
            tops[node.status], middle = top, _LEFT + _BOX // 2
            is_own = node.status in self._config.fields.own_statuses
            name = escape(textwrap.shorten(node.name, 28, placeholder="…"))
            parts += [
                f'<rect x="{_LEFT}" y="{top}" width="{_BOX}" height="{_HEIGHT}" rx="8"'
                f' fill="#2a7ab0" fill-opacity="{0.25 if is_own else 0.06}"'
                ' stroke="currentColor"/>',
                f'<text x="{middle}" y="{top + 19}" text-anchor="middle" font-weight="bold">'
                f"{name}</text>",
                f'<text x="{middle}" y="{top + 35}" text-anchor="middle" font-size="11">'
                f"{escape(node.status.strip(ANY))}</text>",
            ]
            wrapped = [
                (n, y)
                for x in node.lines
                for n, y in enumerate(textwrap.wrap(x, _COLUMNS, break_on_hyphens=False))
            ]
            for row, (is_rest, text) in enumerate(wrapped, start=1):
                left = _LEFT + _BOX + (32 if is_rest else 16)
                parts.append(f'<text x="{left}" y="{top + row * _LINE - 4}">{escape(text)}</text>')
            top += max(_HEIGHT, len(wrapped) * _LINE) + _GAP
        return "\n".join(
            [
                f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_WIDTH} {top}"'
                f' width="{_WIDTH}" font-family="sans-serif" font-size="13" fill="currentColor">',
                f"<title>{escape(self._say('web-process'))}</title>",
                '<defs><marker id="head" viewBox="0 0 8 8" refX="8" refY="4" markerWidth="8"'
                ' markerHeight="8" orient="auto"><path d="M0 0L8 4L0 8z"/></marker></defs>',
                *self._arrows(tops),
                *parts,
                "</svg>\n",
            ]
        )
