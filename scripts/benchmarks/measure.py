"""Runs the analyzers on one program, and flare-reach on the graphs that they emit."""

import json
import os
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from .common import Failure

Json = dict[str, Any]
Command = Sequence[str | Path]

QUERIES = 10_000
PAPER_INDEX = {"ifa": "grail", "aa": "pathtree"}
TABULATION_SECONDS = 5
"""Tabulation answers as many of the queries as fit in about this long."""


@dataclass(frozen=True)
class Tools:
    folder: Path
    opt: str
    timeout: float

    def run(self, command: Command, read: Callable[[IO[bytes]], Any] | None = None) -> tuple[Json, Any]:
        """The cost of the whole process, and what `read` makes of its output."""
        with tempfile.TemporaryFile() as errors:
            start = time.perf_counter()
            child = subprocess.Popen(command, stdout=subprocess.PIPE if read else subprocess.DEVNULL, stderr=errors)
            timer = threading.Timer(self.timeout, child.kill)
            timer.start()
            result = None
            try:
                if read and child.stdout:
                    with child.stdout:
                        result = read(child.stdout)
                _, status, usage = os.wait4(child.pid, 0)
            finally:
                timer.cancel()
            seconds = time.perf_counter() - start
            child.returncode = os.waitstatus_to_exitcode(status)
            if child.returncode not in (0, 1):
                errors.seek(0)
                reason = errors.read().decode(errors="replace").strip()[-300:] or f"status {child.returncode}"
                raise Failure(f"not finished in {self.timeout:.0f} s" if seconds >= self.timeout else reason)
        cost = {"seconds": seconds, "cpu_seconds": usage.ru_utime + usage.ru_stime, "bytes": usage.ru_maxrss * 1024}
        return cost, result

    def report(self, command: Command) -> Json:
        parsed: Json = json.loads(self.run([*command, "--format", "json"], lambda out: out.read())[1])
        return parsed


def summary_of_flows(report: IO[bytes]) -> Json | None:
    """The summary comes first, on a line of its own; the paths after it can run to gigabytes."""
    for line in report:
        if line.lstrip().startswith(b'"summary"'):
            summary: Json = json.loads(line.partition(b":")[2].rstrip().rstrip(b","))
            return summary
    return None


def runs(tools: Tools, analysis: str, bitcode: Path) -> Json:
    """What a user waits for, with default options, and how much of the program the answers flag."""
    analyzer: Command = [tools.folder / f"flare-{analysis}", bitcode]
    result = {"llvm_load": tools.run([tools.opt, "-disable-output", bitcode])[0], "load_average": os.getloadavg()[0]}
    with tempfile.TemporaryDirectory(dir=bitcode.parent) as cache:
        analyzer = [*analyzer, "--cache-dir", cache]
        result["cold"] = tools.run(analyzer)[0]
        if analysis == "ifa":
            result["stats"] = tools.report([*analyzer, "--stats", "--matches"])["stats"]
            result["cached"] = tools.run(analyzer)[0]
            summary = tools.run([*analyzer, "--format", "json"], summary_of_flows)[1]
            result["answers"] = {"flagged": summary["flows"], "pairs": summary["pairs_checked"]}
        else:
            report = tools.report([*analyzer, "--stats", "--count"])
            result["stats"] = report["stats"]
            result["cached"] = tools.run([*analyzer, "--count"])[0]
            result["answers"] = {"flagged": report["summary"]["may_alias"], "pairs": report["summary"]["compared"]}
    return result


def threads(tools: Tools, analysis: str, bitcode: Path) -> Json:
    """The stages of a cold run on one thread and on two."""
    brief = "--matches" if analysis == "ifa" else "--count"
    command: Command = [tools.folder / f"flare-{analysis}", bitcode, "--no-cache", "--stats", brief, "--threads"]
    return {count: tools.report([*command, count])["stats"]["stages"] for count in ("1", "2")}


def queries(tools: Tools, analysis: str, bitcode: Path) -> Json:
    """The paper's experiment: each index, the closure and tabulation on the same uniformly drawn queries."""
    with tempfile.TemporaryDirectory(dir=bitcode.parent) as scratch:
        graph, full, sample = (Path(scratch, name) for name in ("graph", "queries", "sample"))
        brief = "--matches" if analysis == "ifa" else "--count"
        tools.run([tools.folder / f"flare-{analysis}", bitcode, "--no-cache", brief, "--emit-graph", graph])
        reach: Command = [tools.folder / "flare-reach", graph]
        result = tools.report([*reach, "-m", "auto", "-n", str(QUERIES), "-g", full])

        def method(name: str, file: Path) -> Json:
            try:
                index: Json = tools.report([*reach, "-m", name, "-q", file])["indexes"][0]
            except Failure as failure:
                return {"failure": str(failure)}
            if index["reachable"]["wrong"] or index["unreachable"]["wrong"]:
                raise Failure(f"{name} and auto disagree on the graph of flare-{analysis}")
            return index

        def tabulation(count: int) -> Json:
            reachable, unreachable = (part.strip().splitlines()[:count] for part in full.read_text().split("-1 -1"))
            sample.write_text("\n".join([*reachable, "-1 -1", *unreachable, ""]))
            return method("tabulation", sample)

        indexes = {"auto": result["indexes"][0]}
        indexes |= {name: method(name, full) for name in (PAPER_INDEX[analysis], "closure")}
        indexes["tabulation"] = trial = tabulation(20)
        if "failure" not in trial:
            count = int(20 * TABULATION_SECONDS * 1000 / (trial["reachable"]["ms"] + trial["unreachable"]["ms"] + 0.01))
            if count > 40:
                indexes["tabulation"] = tabulation(count)
        return result | {"indexes": indexes}


STAGES = {"runs": runs, "threads": threads, "queries": queries}
