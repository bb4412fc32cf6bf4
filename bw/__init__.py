"""BIBLINK Workspace: everything that mail, web and command line share."""

from pathlib import Path

# Installed, bw.commands, bw.web, bw.etc and bw.mappings lie inside this package.
# In a checkout they lie beside it.
_root = Path(__file__).resolve().parent.parent
if (_root / "setup.cfg").is_file() and (_root / "bwmaild.py").is_file():
    __path__.append(str(_root))
