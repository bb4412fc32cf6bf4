import re

import pytest

import bwmaild
from bw.config.ini import Problems
from bw.config.site import Overlay
from tests.support import NEW

LANGUAGES = ["ca", "es", "fr", "nl", "no"]
# What users type, or must find again in a file, is the same in every language.
LITERAL = re.compile(r"\{\w+\}|\b(?:DC|BWR|BIBLINK)\.[A-Z]\w+|\b[A-Z]{4,}=|--[a-z]+|\b\w+\.ini\b")


def texts(language):
    problems = Problems()
    ini = Overlay({}).ini(f"etc/messages/{language}.ini", problems, prose=True)
    assert problems == []
    return {entry.key: (section.name, entry.text) for section in ini for entry in section}


@pytest.mark.parametrize("language", LANGUAGES)
def test_every_catalogue_is_complete(language):
    commands = bwmaild.doors().commands()
    english = texts("en") | {f"command-{x.verb}": ("commands", x.help) for x in commands.values()}
    own = texts(language)
    assert set(own) ^ set(english) == set()

    def frame(section, text):
        return section, set(LITERAL.findall(text))

    assert [key for key in own if frame(*own[key]) != frame(*english[key])] == []
    assert sum(own[key] == english[key] for key in own) < len(own) / 10


@pytest.mark.parametrize("language", [*LANGUAGES, "nb", "fr-CA"])
def test_mail_comes_in_the_language_of_the_profile(office, language):
    office.cli("agent", "edit", "Example-Press", "--language", language)
    reply = office.send("press", NEW + "help delete")
    own = texts({"nb": "no"}.get(language, language[:2]))
    assert reply.lines[-1] == own["processing-complete"][1] != "Processing complete"
    assert own["command-delete"][1].split("\n")[0] in reply
