"""A site's own events and actions, from the Python files in its plugins/ directory."""

import inspect
import re
import sys
import traceback
from collections.abc import Callable
from functools import partial
from types import ModuleType
from typing import NamedTuple, TypeVar

from bw.config.ini import Place, Problems
from bw.config.site import Overlay
from bw.model.record import Record
from bw.workspace.events.grammar import VERBS

Function = TypeVar("Function", bound=Callable[..., None])


class Plugins:
    """What a plug-in's `setup(plugins)` receives."""

    def __init__(self) -> None:
        self.events: list[str] = []
        self.actions: dict[str, Callable[..., None]] = {}
        self.later_actions: dict[str, Callable[..., None]] = {}

    def event(self, name: str) -> None:
        """Declare an event, so that events.ini can name it and an action can fire it."""
        self.events.append(_checked(name))

    def action(self, name: str) -> Callable[[Function], Function]:
        """Declare an action. It is called with an ActionCall and the arguments in events.ini."""
        return partial(_register, self.actions, name)

    def after_commit(self, name: str) -> Callable[[Function], Function]:
        """Declare an action that reaches outside the site. It is called in a thread once the change
        is stored, with a Committed and the arguments in events.ini, and again if it raises."""
        return partial(_register, self.later_actions, name)


class Committed(NamedTuple):
    """What an action receives after the commit."""

    record: Record  # as it was stored, without its MARC and SGML
    event: str
    agent: str
    key: str  # the same in each attempt


def _register(actions: dict[str, Callable[..., None]], name: str, function: Function) -> Function:
    if inspect.iscoroutinefunction(function):
        raise TypeError(f"the action {name} must be a plain function, without async")
    actions[_checked(name)] = function
    return function


def _checked(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z][\w.-]*", name) or name.capitalize() in VERBS:
        raise ValueError(f"{name!r} must be one word, and none of {', '.join(VERBS)}")
    return name


def failure_place(error: BaseException, default: str) -> Place:
    """Return the line of a plug-in at which an error arose."""
    if isinstance(error, SyntaxError) and error.filename == default:
        return Place(default, error.lineno or 0)
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if frame.filename.startswith("plugins/")]
    return Place(own[-1].filename, own[-1].lineno or 0) if own else Place(default)


def load_plugins(overlay: Overlay, problems: Problems) -> Plugins:
    plugins = Plugins()
    for name in overlay.names("plugins"):
        path = f"plugins/{name}.py"
        module = sys.modules[f"bw_plugin_{name}"] = ModuleType(f"bw_plugin_{name}")
        try:
            # From the overlay's bytes, so that the last good plug-in outlives a broken edit.
            exec(compile(overlay.files[path], path, "exec"), module.__dict__)
            if not hasattr(module, "setup"):
                problems.add(Place(path, 1), "plugin-no-setup")
                continue
            module.setup(plugins)
        except (Exception, SystemExit) as error:
            detail = f"{type(error).__name__}: {error}"
            problems.add(failure_place(error, path), "plugin-broken", detail=detail)
    return plugins
