"""`make bench`, or `make bench ONLY="mail importing"`."""

import subprocess
import sys
import tempfile
from importlib import import_module
from pathlib import Path

PARTS = ("convert", "mail", "importing", "rules", "numbers", "catalogue", "union", "names", "scale")

if unknown := set(sys.argv[1:]) - set(PARTS):
    sys.exit(f"There is no benchmark {unknown.pop()}. Choose from: {', '.join(PARTS)}.")
if len(parts := sys.argv[1:] or PARTS) > 1:
    # Each has a process of its own, since a child's peak memory starts from its parent's.
    for part in parts:
        subprocess.run([sys.executable, "-m", __package__, part], check=True)
else:
    with tempfile.TemporaryDirectory() as root:
        import_module(f"tests.benchmarks.{parts[0]}").main(lambda: Path(tempfile.mkdtemp(dir=root)))
