"""`make bench`, or `make bench ONLY="mail importing"`."""

import sys
import tempfile
from importlib import import_module
from pathlib import Path

PARTS = ("convert", "mail", "importing", "catalogue", "scale")

if unknown := set(sys.argv[1:]) - set(PARTS):
    sys.exit(f"There is no benchmark {unknown.pop()}. Choose from: {', '.join(PARTS)}.")
for part in sys.argv[1:] or PARTS:
    with tempfile.TemporaryDirectory() as root:
        import_module(f"tests.benchmarks.{part}").main(
            lambda root=root: Path(tempfile.mkdtemp(dir=root))
        )
