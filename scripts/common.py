"""What the benchmarks and the studies share."""

import argparse
import contextlib
import itertools
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

SHARED = Path(__file__).resolve().parents[2] / "shared"
# The published experiments train along the policy's own paths alone.
CLASSIC = {"Exploration share": 0, "Sweeps": False}


def arguments(description: str | None, iterations: int) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--shared", type=Path, default=SHARED, help="the folder of reference data")
    parser.add_argument("--iterations", type=int, default=iterations)
    return parser


@contextlib.contextmanager
def scratch_root() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="jade-") as folder:
        yield Path(folder)


def assemble(shared: Path, root: Path, name: str) -> None:
    subprocess.run([sys.executable, shared / "cases/assemble.py", root, name], check=True, capture_output=True)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """As Markdown, a row at a time, since each may take minutes."""
    for row in itertools.chain([header, ["---"] * len(header)], rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()
