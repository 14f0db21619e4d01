"""Runs the analyzers on one program, and flare-reach on the graphs that they emit."""

import json
import math
import os
import re
import shutil
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import IO, Any

from .common import Failure

Json = dict[str, Any]
Command = Sequence[str | Path]

QUERIES = 10_000
PAPER_INDEX = {"ifa": "grail", "aa": "pathtree"}
FIRST_SAMPLE = 60
WANTED_ERROR = 0.1
"""Tabulation answers enough of the queries for the standard error of its time to be about this share."""
OTHER_QUESTIONS = {
    "sinks": "open arg0\nunlink arg0\nfputs arg0\n",
    "sources": "getenv\n",
    "sanitizers": "strdup\n*quote*\n*escape*\n",
}


@dataclass(frozen=True)
class Tools:
    folder: Path
    opt: str
    timeout: float
    repeats: int = 1

    def fastest(self, measure: Callable[[], Json]) -> Json:
        """Other work on the machine can only slow a run down."""
        return min((measure() for _ in range(self.repeats)), key=lambda cost: cost["seconds"])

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
            errors.seek(0)
            messages = errors.read().decode(errors="replace")
            if child.returncode not in (0, 1):
                reason = messages.strip()[-300:] or f"status {child.returncode}"
                raise Failure(f"not finished in {self.timeout:.0f} s" if seconds >= self.timeout else reason)
        cost = {"seconds": seconds, "cpu_seconds": usage.ru_utime + usage.ru_stime, "bytes": usage.ru_maxrss * 1024}
        if loading := re.search(r"^load +(\d+) ms", messages, re.MULTILINE):
            cost["load_seconds"] = int(loading[1]) / 1000
        return cost, result

    def report(self, command: Command) -> Json:
        parsed: Json = json.loads(self.run([*command, "--format", "json"], lambda out: out.read())[1])
        return parsed


@dataclass(frozen=True)
class Subject:
    """One analyzer on one program. Its stages share a cache."""

    tools: Tools
    analysis: str
    bitcode: Path
    scratch: Path

    def command(self, *options: str | Path) -> Command:
        analyzer = self.tools.folder / f"flare-{self.analysis}"
        return [analyzer, self.bitcode, "--no-config", "--cache-dir", self.scratch / "cache", *options]

    def cost(self, *options: str | Path) -> Json:
        return self.tools.run(self.command(*options))[0]

    def cold(self, threads: int) -> Json:
        def once() -> Json:
            shutil.rmtree(self.scratch / "cache", ignore_errors=True)
            return self.cost("--stats", f"--threads={threads}")

        return self.tools.fastest(once)

    def cached(self, *options: str | Path) -> Json:
        """What a run adds to the cache is taken out again, so a question stays new to it."""
        entries = set(self.scratch.glob("cache/*"))

        def once() -> Json:
            cost = self.cost(*options)
            for entry in set(self.scratch.glob("cache/*")) - entries:
                entry.unlink()
            return cost

        return self.tools.fastest(once)

    def warm_up(self) -> None:
        if not (self.scratch / "cache").exists():
            self.cost()

    def brief(self) -> str:
        return "--matches" if self.analysis == "ifa" else "--count"


@cache
def llvm_load(tools: Tools, bitcode: Path) -> Json:
    return tools.fastest(lambda: tools.run([tools.opt, "-disable-output", bitcode])[0])


def summary_of_flows(report: IO[bytes]) -> Json | None:
    """The summary comes first, on a line of its own; the paths after it can run to gigabytes."""
    for line in report:
        if line.lstrip().startswith(b'"summary"'):
            summary: Json = json.loads(line.partition(b":")[2].rstrip().rstrip(b","))
            return summary
    return None


def runs(subject: Subject) -> Json:
    """What a user waits for, with default options on two threads, and how much of the program the answers flag."""
    tools = subject.tools
    result: Json = {"llvm_load": llvm_load(tools, subject.bitcode), "load_average": os.getloadavg()[0]}
    result["cold"] = subject.cold(threads=2)
    report = tools.report(subject.command("--stats", subject.brief()))
    result["stats"] = report["stats"]
    if subject.analysis == "ifa":
        result["cached"] = subject.cached()
        summary = tools.run(subject.command("--format", "json"), summary_of_flows)[1]
        result["answers"] = {"flagged": summary["flows"], "pairs": summary["pairs_checked"]}
    else:
        result["cached"] = subject.cached("--count")
        result["answers"] = {"flagged": report["summary"]["may_alias"], "pairs": report["summary"]["compared"]}
    return result


def reuse(subject: Subject) -> Json:
    """Cached runs, each with a question that the cache has not seen."""
    subject.warm_up()
    if subject.analysis == "aa":
        return {"queries": subject.cached("--function", "*main*")}
    result = {}
    for kind, entries in OTHER_QUESTIONS.items():
        (subject.scratch / kind).write_text(entries)
        result[kind] = subject.cached(f"--{kind}", subject.scratch / kind)
    return result


def threads(subject: Subject) -> Json:
    """A cold run on one thread."""
    return {"1": subject.cold(threads=1)}


@dataclass(frozen=True)
class Experiment:
    """The paper's: indexes and tabulation on the same uniformly drawn queries."""

    tools: Tools
    graph: Path
    queries: Path

    @staticmethod
    def on(subject: Subject, emit_option: str) -> tuple["Experiment", Json]:
        """Also returns the report on `auto`, whose answers the other methods are then held to."""
        this = Experiment(subject.tools, subject.scratch / "graph", subject.scratch / "queries")
        subject.cost(subject.brief(), emit_option, this.graph)
        return this, this.reach("-m", "auto", "-n", str(QUERIES), "-g", this.queries, "--no-judge")

    def reach(self, *options: str | Path) -> Json:
        report = self.tools.report([self.tools.folder / "flare-reach", self.graph, *options])
        if any(index[kind]["wrong"] for index in report["indexes"] for kind in ("reachable", "unreachable")):
            raise Failure(f"flare-reach {' '.join(map(str, options))} answered wrongly")
        return report | {"indexes": {index["method"]: index for index in report["indexes"]}}

    def indexes(self, methods: str, *options: str) -> Json:
        indexes: Json = self.reach("-m", methods, "-q", self.queries, *options)["indexes"]
        return indexes

    def tabulation(self, *options: str, count: int = FIRST_SAMPLE) -> Json:
        parts = [part.strip().splitlines()[:count] for part in self.queries.read_text().split("-1 -1")]
        sample = self.queries.with_name("sample")
        sample.write_text("\n".join([*parts[0], "-1 -1", *parts[1], ""]))
        indexes: Json = self.reach("-m", "tabulation", "-q", sample, *options)["indexes"]
        excess = relative_error(indexes["tabulation"]) / WANTED_ERROR
        if excess > 1 and count < QUERIES:
            return self.tabulation(*options, count=math.ceil(1.5 * count * excess**2))
        return indexes


def relative_error(index: Json) -> float:
    """The standard error of the time of all queries, as a share of it."""
    kinds = [index["reachable"], index["unreachable"]]
    return math.hypot(*(kind["standard_error_ms"] for kind in kinds)) / (sum(float(kind["ms"]) for kind in kinds) or 1)


def queries(subject: Subject) -> Json:
    """On the conservative graph. For information flow the paper's queries find their paths too."""
    experiment, result = Experiment.on(subject, "--emit-graph")
    result["indexes"] |= experiment.indexes(PAPER_INDEX[subject.analysis]) | experiment.tabulation()
    try:
        result["indexes"] |= experiment.indexes("closure")
    except Failure as failure:
        result["indexes"]["closure"] = {"failure": str(failure)}
    if subject.analysis == "ifa":
        result["paths"] = experiment.indexes("auto+grail", "--paths") | experiment.tabulation("--paths")
    return result


def typed_queries(subject: Subject) -> Json:
    if subject.analysis != "ifa":
        return {}
    experiment, result = Experiment.on(subject, "--emit-typed-graph")
    result["indexes"] |= experiment.indexes("grail") | experiment.tabulation()
    return result | {"paths": experiment.indexes("auto+grail", "--paths") | experiment.tabulation("--paths")}


STAGES = {"runs": runs, "reuse": reuse, "threads": threads, "queries": queries, "typed": typed_queries}
