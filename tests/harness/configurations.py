"""Reading a configuration takes most of a delivery's time, so each is read once in a process."""

from functools import cache, lru_cache

from bw.config.ini import Ini, Problems
from bw.config.site import SHIPPED
from bw.formats.mapping_tables import Tables
from bw.workspace.site import configuration

_MOST_KEPT = 80
_read_whole, _read_catalogues = configuration.read_configuration, configuration.read_catalogues
_read_ini = Ini.read
_known = {}


def _key(overlay, *paths):
    """An overlay's services, and those of its files whose path starts so."""
    return overlay.services, *sorted(x for x in overlay.files.items() if x[0].startswith(paths))


def _once(key, problems, read):
    """What has a problem or a warning is read every time, so that it is reported every time."""
    if (found := _known.pop(key, None)) is None:
        found = read()
        if problems:
            return found
    _known[key] = found
    for oldest in list(_known)[:-_MOST_KEPT]:
        _known.pop(oldest, None)
    return found


def _configuration(overlay, problems=None):
    problems = Problems() if problems is None else problems
    if any(path.startswith("plugins/") for path in overlay.files):  # they may have a state
        return _read_whole(overlay, problems)
    return _once(("whole", _key(overlay, "")), problems, lambda: _read_whole(overlay, problems))


def _catalogues(overlay, problems):
    key = "messages", _key(overlay, "etc/messages/")
    return _once(key, problems, lambda: _read_catalogues(overlay, problems))


class _Tables:
    """Most sites of the tests differ only in files that the tables do not depend on."""

    def __init__(self, overlay, problems):
        self._key = _key(
            overlay, "mappings/", "etc/fields.ini", "etc/entities.ini", "etc/layouts.ini"
        )
        self._problems = problems
        self._tables = cache(lambda: Tables(overlay, problems))

    def declared_fields(self):
        key = "fields", self._key
        return list(_once(key, self._problems, lambda: self._tables().declared_fields()))

    def crosswalks(self, fields):
        key = "crosswalks", self._key
        return _once(key, self._problems, lambda: self._tables().crosswalks(fields))


@lru_cache(200)
def _parsed(data, file, prose):
    _read_ini(ini := Ini(), data, file, problems := Problems(), prose=prose)
    return ini, problems


def _read_file(ini, data, file, problems, *, prose=False):
    """A shipped file is parsed once. A site's file changes the sections, so they are copied."""
    if list(ini) or not file.startswith(SHIPPED):
        _read_ini(ini, data, file, problems, prose=prose)
    else:
        shipped, found = _parsed(data, file, prose)
        vars(ini).update(vars(shipped.over(Ini(), {})))
        problems += found


def remember(patch):
    patch.setattr(Ini, "read", _read_file)
    patch.setattr(configuration, "read_configuration", _configuration)
    patch.setattr(configuration, "read_catalogues", _catalogues)
    patch.setattr(configuration, "Tables", _Tables)
