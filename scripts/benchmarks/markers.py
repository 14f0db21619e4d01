"""Runs bitcode natively under `markers.c`, and gathers the flows that were seen to happen."""

import subprocess
from dataclasses import dataclass
from pathlib import Path

from .common import Failure, run_logged

ARGV, NOT_A_SOURCE = "1", "2"
LIBRARIES = ["-Wl,--as-needed", "-lm", "-lz", "-ltinfo", "-lstdc++", "-pthread"]


@dataclass(frozen=True)
class Observed:
    """A sink, and the sources that brought its marker into the process: the data came from at least one of them."""

    function: str
    sink: str
    sources: frozenset[str]

    def __str__(self) -> str:
        return f"{' '.join(sorted(self.sources))} -> {self.function} {self.sink}"


def record(bitcode: Path, workload: Path, llvm: int, scratch: Path) -> list[Observed]:
    program, trace, preload = scratch / "bin" / bitcode.stem, scratch / "trace", scratch / "markers.so"
    program.parent.mkdir()
    recorder, clang = Path(__file__).with_suffix(".c"), f"clang-{llvm}"
    run_logged([clang, "-O1", "-w", "-shared", "-fPIC", recorder, "-o", preload], scratch / "log", scratch)
    run_logged([clang, "-no-pie", "-w", bitcode, *LIBRARIES, "-o", program], scratch / "log", scratch)
    env = {"PATH": f"{program.parent}:/usr/bin:/bin", "HOME": str(scratch), "LD_PRELOAD": str(preload)}
    env |= {
        "MARKERS_PROGRAM": str(program),
        "MARKERS_LOG": str(trace),
        "SOURCE": str(bitcode.parent / "src" / bitcode.stem),
    }
    subprocess.run(["bash", workload], cwd=scratch, env=env, timeout=900, input=b"", capture_output=True)

    if not trace.exists():
        raise Failure(f"no marker of {workload} reached a sink")
    rows = {tuple(line.split()[1:]) for line in trace.read_text().splitlines()}
    # A marker that also came by a directory listing, or a mapped or compressed file, proves nothing.
    rows = {row for row in rows if NOT_A_SOURCE not in row[2:]}
    place = locate(program, sorted({address for row in rows for address in row[1:]} - {ARGV}), llvm) | {ARGV: "argv"}
    seen = {Observed(name, place[sink], frozenset(place[it] for it in sources)) for name, sink, *sources in rows}
    return sorted((it for it in seen if not any(o.sink == it.sink and o.sources < it.sources for o in seen)), key=str)


def locate(program: Path, addresses: list[str], llvm: int) -> dict[str, str]:
    style = ["--no-inlines", "--output-style=GNU", "-f=none", "--basenames"]
    query = "".join(f"0x{address}\n" for address in addresses)
    lines = subprocess.check_output([f"llvm-symbolizer-{llvm}", "-e", program, *style], input=query, text=True)
    return {address: line.split()[0] for address, line in zip(addresses, lines.splitlines(), strict=True)}
