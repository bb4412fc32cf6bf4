"""A site's directory, and how its files overlay the shipped ones."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from importlib.resources.abc import Traversable
from pathlib import Path

from bw.config import services
from bw.config.ini import Ini, Problems
from bw.errors import SiteError

SHIPPED = "shipped "  # before the name of such a file, in messages
DATABASE = "bw.sqlite3"
_SERVED = ".services"
_FOLDERS = {"etc": ".ini", "etc/messages": ".ini", "mappings": ".ini", "plugins": ".py"}


def _ini_paths(folder: Traversable, path: str) -> Iterator[tuple[str, Traversable]]:
    for item in folder.iterdir() if folder.is_dir() else ():
        if item.name.endswith(".ini"):
            yield f"{path}/{item.name}", item
        elif item.name == "messages":
            yield from _ini_paths(item, f"{path}/messages")


def ini_files(folder: Traversable, path: str) -> Iterator[tuple[str, bytes]]:
    return ((name, item.read_bytes()) for name, item in _ini_paths(folder, path))


class _Shipped(Mapping[str, bytes]):
    """Each is read when it is first asked for, since a site uses few of the languages."""

    def __init__(self, parts: Mapping[str, list[Traversable]]) -> None:
        self._parts = parts
        self._read = cache(lambda path: b"\n".join(x.read_bytes() for x in parts[path]))

    def __getitem__(self, path: str) -> bytes:
        return self._read(path)

    def __iter__(self) -> Iterator[str]:
        return iter(self._parts)

    def __len__(self) -> int:
        return len(self._parts)


@cache
def shipped_files(of_services: tuple[str, ...] | None = None) -> Mapping[str, bytes]:
    """The core's files, each continued by the services' file of that name. Default: all's."""
    names = services.installed() if of_services is None else of_services
    own = [services.SHARED_FOLDER, *map(services.folder_of, names)] if names else []
    parts: dict[str, list[Traversable]] = {}
    for top in ("etc", "mappings"):
        for folder in (files(f"bw.{top}"), *(root / top for root in own)):
            for path, item in _ini_paths(folder, top):
                parts.setdefault(path, []).append(item)
    return _Shipped(parts)


@dataclass(frozen=True)
class Overlay:
    """The content of a site's own configuration files, by path within the site."""

    files: Mapping[str, bytes]

    @property
    def services(self) -> tuple[str, ...]:
        """Those whose shipped files lie under the site's. Until it is limited, all."""
        named = self.files.get(_SERVED)
        return services.installed() if named is None else tuple(named.decode().split())

    def limited_to(self, names: Iterable[str]) -> "Overlay":
        return Overlay({**self.files, _SERVED: " ".join(names).encode()})

    def without_site(self) -> "Overlay":
        return Overlay({}).limited_to(self.services)

    def names(self, folder: str) -> list[str]:
        """Return the stems of a folder's files, shipped or local."""
        paths = map(Path, {*shipped_files(self.services), *self.files})
        return sorted(path.stem for path in paths if path.parent == Path(folder))

    def ini(self, path: str, problems: Problems, *, prose: bool = False) -> Ini:
        ini = Ini()
        for label, source in ((SHIPPED + path, shipped_files(self.services)), (path, self.files)):
            if path in source:
                ini.read(source[path], label, problems, prose=prose)
        return ini


CORE = Overlay({}).limited_to(())  # as shipped, with no service


@dataclass(frozen=True)
class Site:
    root: Path
    OWN_FOLDERS = ("etc", "mappings", "plugins", "templates", "spool")

    @property
    def database(self) -> Path:
        return self.root / DATABASE

    @property
    def maildir(self) -> Path:
        return self.root / "outbox"

    @property
    def spool(self) -> Path:
        return self.root / "spool"

    @property
    def backups(self) -> Path:
        return self.root / "backups"

    @property
    def exists(self) -> bool:
        return self.database.is_file()

    @property
    def served(self) -> Path:
        """Names the services that the daemon was last started with, so that `deliver` agrees."""
        return self.root / _SERVED

    def last_served(self) -> list[str]:
        with suppress(OSError):
            return self.served.read_text().split()
        return []

    def make_folders(self) -> None:
        boxes = (f"outbox/{name}" for name in ("tmp", "new", "cur"))
        for folder in ("etc", "etc/messages", "mappings", "plugins", "outbox", *boxes):
            (self.root / folder).mkdir(mode=0o700, exist_ok=True)

    def require(self) -> None:
        if not self.exists:
            raise SiteError(
                f"There is no site in {self.root}. "
                "Make one with `bwmaild init`, or name yours with --site or BW_SITE."
            )

    def _configuration_files(self) -> Iterator[tuple[str, Path]]:
        for folder, suffix in _FOLDERS.items():
            with suppress(FileNotFoundError, NotADirectoryError):
                for path in sorted((self.root / folder).iterdir(), key=str):
                    name = path.name.lower()
                    if name.endswith(suffix) and name[0] not in ".#" and path.is_file():
                        yield f"{folder}/{name}", path

    def overlay(self) -> Overlay:
        try:
            return Overlay({name: path.read_bytes() for name, path in self._configuration_files()})
        except OSError as error:
            raise SiteError(f"Cannot read {error.filename}: {error.strerror}.") from error
