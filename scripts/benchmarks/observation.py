"""The command line of the scripts that hold an analyzer to what a running program shows."""

import argparse
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from .common import ROOT, Failure
from .measure import Tools


def observe(description: str | None, workloads: Path, check: Callable[[Path, Tools, int, Path], bool]) -> int:
    """Calls `check` with each named program's bitcode and a scratch folder, and returns the exit status."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("programs", nargs="+", choices=sorted(file.stem for file in workloads.glob("*.sh")))
    parser.add_argument("--out", type=Path, default=ROOT / "bench-programs" / "out", help="folder of the bitcode")
    parser.add_argument("--llvm", type=int, default=22, help="an LLVM that can read its bitcode (default: 22)")
    parser.add_argument("--bin", type=Path, default=ROOT / "target" / "release", help="folder of Flare's binaries")
    options = parser.parse_args()
    verdicts = []
    for name in options.programs:
        bitcode = options.out.resolve() / f"{name}.bc"
        try:
            if not bitcode.exists():
                raise Failure(f"{bitcode} is missing: run `scripts/bench --build-only {name}`")
            with tempfile.TemporaryDirectory(prefix="Observed") as scratch:
                verdicts.append(check(bitcode, Tools(options.bin, "", 3600), options.llvm, Path(scratch)))
        except (Failure, OSError, subprocess.SubprocessError) as failure:
            print(f"error: {failure}", file=sys.stderr)
            return 2
    return int(not all(verdicts))
