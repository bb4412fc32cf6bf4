"""What a mail command is: a syntax line, a docstring for help, and a function."""

import inspect
import pkgutil
import re
from collections.abc import Awaitable, Callable, Iterable, Mapping
from dataclasses import dataclass
from importlib import import_module
from types import ModuleType
from typing import Any, NamedTuple

from bw.config.messages import Messages
from bw.errors import Refusal
from bw.model.qualifiers import OPTION
from bw.model.text import one_edit_apart

Names = Callable[[Any], Iterable[str]]  # from a `Configuration`
Handler = Callable[..., Awaitable[None]]
_WORD = re.compile(r"(\S+)\s*")


class Parameter(NamedTuple):
    """ID is one word, [ID] an optional one, TEXT... the rest, and [KEY=value] an option."""

    name: str
    optional: bool
    rest: bool
    option: bool

    @classmethod
    def parse(cls, word: str) -> "Parameter":
        name = word.strip("[].").partition("=")[0]
        return cls(name, word.startswith("["), "..." in word, "=" in word)


@dataclass(frozen=True)
class Command:
    verb: str
    syntax: str
    parameters: tuple[Parameter, ...]
    handler: Handler
    help: str
    shape: str  # what its arguments look like, where the parameters do not tell them from prose
    service: str = ""  # the optional service that it needs
    prose: bool = False  # it ends in text that a mail program may have wrapped
    names: Names | None = None  # what its first argument can be, where that is one plain word
    plain: bool = False  # an everyday word, which `bw.mail.plain` tells from prose
    needs_ranges: bool = False  # help lists it only at a site that gives out numbers

    def described(self, say: Messages) -> str:
        """A catalogue may translate or replace a command's own help."""
        key = f"command-{self.verb}"
        return say(key) if key in say or (self.service and say.find(key)) else self.help

    def bind(self, text: str) -> tuple[list[str], dict[str, str]]:
        """Split the text after the verb. A line break in it marks where a + line began."""
        arguments: list[str] = []
        options: dict[str, str] = {}
        for parameter in self.parameters:
            if parameter.option or parameter.optional:
                text = self._take_options(text, options, parameter)
            if parameter.option:
                continue
            if parameter.rest:
                text = self._take_last_option(text, options, parameter)
            word = _WORD.match(text)
            if word is None and not parameter.optional:
                raise Refusal("argument-missing", name=parameter.name, syntax=self.syntax)
            if word:
                arguments.append(text if parameter.rest else word[1])
                text = "" if parameter.rest else text[word.end() :]
        if text:
            raise Refusal("argument-extra", text=text, syntax=self.syntax, verb=self.verb)
        return arguments, options

    def _take_last_option(self, text: str, options: dict[str, str], at: Parameter) -> str:
        """An option after free text is taken where the syntax puts it there, else refused."""
        if "=" not in text:
            return text
        last = "".join(text.rsplit(maxsplit=1)[1:])
        name, equals, value = last.partition("=")
        for position, item in enumerate(self.parameters):
            if item.option and equals and item.name == name.upper():
                if position > self.parameters.index(at) and name.lower() in options:
                    raise Refusal("option-twice", option=name.upper())
                if position > self.parameters.index(at):
                    options[name.lower()] = value
                    return self._take_last_option(text.removesuffix(last).rstrip(), options, at)
                if name.isupper():
                    raise Refusal("option-misplaced", option=last, syntax=self.syntax)
        return text

    def _take_options(self, text: str, options: dict[str, str], at: Parameter) -> str:
        if "=" not in text:
            return text
        ahead = self.parameters[self.parameters.index(at) :]
        names = {item.name.lower() for item in self.parameters if item.option}
        while any(item.option for item in ahead) and (found := OPTION.match(text)):
            name = found[1].lower()
            name = "language" if name == "lang" else name
            if name not in names:
                if found[1].isupper() and any(_resembles(name, known) for known in names):
                    raise Refusal("option-unknown", option=found[1], syntax=self.syntax)
                break
            if name in options:
                raise Refusal("option-twice", option=name.upper())
            options[name] = found[2] or found[3] or found[4] or ""
            text = text[found.end() :]
        return text


def _resembles(word: str, known: str) -> bool:
    return word[:3] == known[:3] or one_edit_apart(word, known)


def command(
    syntax: str,
    *,
    shape: str = "",
    service: str = "",
    prose: bool = False,
    names: Names | None = None,
    plain: bool = False,
    needs_ranges: bool = False,
) -> Callable[[Handler], Command]:
    """Declare a mail command. The function gets the Run, the arguments, and options by name."""
    verb, *words = syntax.split()

    def declare(handler: Handler) -> Command:
        parameters = tuple(map(Parameter.parse, words))
        text = inspect.getdoc(handler) or ""
        kind = shape, service, prose, names, plain, needs_ranges
        return Command(verb, syntax, parameters, handler, text, *kind)

    return declare


Commands = Mapping[str, Command]


def discover(package: ModuleType) -> Commands:
    """Return the commands of a module, or of all modules in a package."""
    below = pkgutil.walk_packages(getattr(package, "__path__", []), f"{package.__name__}.")
    modules = [package, *(import_module(info.name) for info in below)]
    found = (item for module in modules for item in vars(module).values())
    return dict(sorted({item.verb: item for item in found if isinstance(item, Command)}.items()))
