"""The results as Markdown tables."""

import math
import re
from collections.abc import Callable

from .measure import OTHER_QUESTIONS, PAPER_INDEX, QUERIES, Json, relative_error

Column = tuple[str, Callable[[Json], str]]


def rounded(value: float) -> str:
    return f"{value:,.0f}" if value >= 10 else f"{value:.2g}"


def size(count: float) -> str:
    return f"{count / 1e6:.1f} M" if count >= 1e6 else f"{count / 1e3:.0f} K" if count >= 1e4 else f"{count:,.0f}"


def duration(ms: float) -> str:
    return f"{rounded(ms / 1000)} s" if ms >= 1000 else f"{rounded(ms)} ms"


def memory(count: float) -> str:
    return f"{count / 1e9:.1f} GB" if count >= 1e9 else f"{rounded(count / 1e6)} MB"


def scaled_ms(index: Json, kind: str) -> float:
    """The time for the full number of queries, which tabulation only samples."""
    return float(index[kind]["ms"] * QUERIES / index[kind]["queries"])


def total_ms(index: Json) -> float:
    return scaled_ms(index, "reachable") + scaled_ms(index, "unreachable")


def seconds(cost: Json) -> str:
    return duration(1000 * cost["seconds"])


def table(rows: dict[str, Json], columns: list[Column]) -> str:
    """Empty if nothing in it was measured."""

    def cell(show: Callable[[Json], str], row: Json) -> str:
        try:
            return show(row)
        except (KeyError, ZeroDivisionError):  # The stage or method failed, or was not run.
            return "-"

    body = [[program, *(cell(show, row) for _, show in columns)] for program, row in rows.items()]
    body = [line for line in body if set(line[1:]) != {"-"}]
    lines = [["program", *(name for name, _ in columns)], ["---", *["--:"] * len(columns)], *body]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines) if body else ""


def run_columns(analysis: str) -> list[Column]:
    def instructions(row: Json) -> int:
        return int(row["runs"]["stats"]["sizes"]["instructions"])

    def flagged(row: Json) -> str:
        answers = row["runs"]["answers"]
        return f"{100 * answers['flagged'] / answers['pairs']:.1f}% of {size(answers['pairs'])}"

    def gain(row: Json) -> str:
        return f"{row['threads']['1']['seconds'] / row['runs']['cold']['seconds']:.2f}"

    return [
        ("instructions", lambda r: size(instructions(r))),
        ("cold", lambda r: seconds(r["runs"]["cold"])),
        ("times LLVM's load", lambda r: rounded(r["runs"]["cold"]["seconds"] / r["runs"]["llvm_load"]["seconds"])),
        ("memory", lambda r: memory(r["runs"]["cold"]["bytes"])),
        ("KB an instruction", lambda r: rounded(r["runs"]["cold"]["bytes"] / 1000 / instructions(r))),
        ("2 threads : 1", gain),
        ("cached", lambda r: seconds(r["runs"]["cached"])),
        ("pairs listed" if analysis == "ifa" else "pairs that may alias", flagged),
    ]


def reuse_columns(analysis: str) -> list[Column]:
    def other(kind: str) -> Column:
        def show(row: Json) -> str:
            cost = row["reuse"][kind]
            share = f", {100 * cost['seconds'] / row['runs']['cold']['seconds']:.0f}% of cold" if "runs" in row else ""
            return seconds(cost) + share

        return f"other {kind}", show

    return [other(kind) for kind in (OTHER_QUESTIONS if analysis == "ifa" else ["queries"])]


def index_columns(stage: str, methods: list[str]) -> list[Column]:
    def cost(method: str) -> Column:
        def show(row: Json) -> str:
            index = row[stage]["indexes"][method]
            return f"{duration(index['build_ms'])}, {memory(index['bytes'])}"

        return method, show

    return [
        ("vertices", lambda r: size(r[stage]["vertices"])),
        ("edges", lambda r: size(r[stage]["edges"])),
        ("alpha", lambda r: size(r[stage]["alpha"])),
        ("summary edges", lambda r: f"{size(r[stage]['summary_edges'])}, {duration(r[stage]['summary_ms'])}"),
        *map(cost, methods),
    ]


def query_columns(stage: str, part: str, paper: str) -> list[Column]:
    def times(method: str) -> Column:
        def show(row: Json) -> str:
            index = row[stage][part][method]
            return " / ".join(duration(scaled_ms(index, kind)) for kind in ("reachable", "unreachable"))

        return method, show

    def speed_up(method: str) -> Column:
        def show(row: Json) -> str:
            slow, fast = row[stage][part]["tabulation"], row[stage][part][method]
            ratio = float(f"{total_ms(slow) / total_ms(fast):.2g}")
            return f"{rounded(ratio)} ± {100 * math.hypot(relative_error(slow), relative_error(fast)):.0f}%"

        return f"tabulation : {method}", show

    sampled: Column = ("sampled", lambda r: size(r[stage][part]["tabulation"]["reachable"]["queries"]))
    return [*map(times, ("auto", paper, "tabulation")), sampled, *map(speed_up, ("auto", paper))]


def tables(results: dict[str, dict[str, Json]]) -> dict[str, str]:
    """By title, those that have a row."""
    found: dict[str, str] = {}
    for analysis, rows in results.items():
        paper = PAPER_INDEX[analysis]
        columns = {
            "whole runs": run_columns(analysis),
            "other questions": reuse_columns(analysis),
            "indexes": index_columns("queries", ["auto", paper, "closure"]),
            "queries": query_columns("queries", "indexes", paper),
            "queries with paths": query_columns("queries", "paths", paper),
            "typed indexes": index_columns("typed", ["auto", paper]),
            "typed queries": query_columns("typed", "indexes", paper),
            "typed queries with paths": query_columns("typed", "paths", paper),
        }
        found |= {f"flare-{analysis}: {title}": table(rows, these) for title, these in columns.items()}
    return {title: text for title, text in found.items() if text}


def updated(page: str, results: dict[str, dict[str, Json]]) -> str:
    """The page with each table that was measured put between `<!-- TITLE -->` and the next `<!-- end -->`."""
    measured = tables(results)

    def replace(block: re.Match[str]) -> str:
        return f"<!-- {block[1]} -->\n{measured[block[1]]}<!-- end -->" if block[1] in measured else block[0]

    return re.sub(r"<!-- (flare-[^>]*) -->\n.*?<!-- end -->", replace, page, flags=re.DOTALL)


def failures(rows: dict[str, Json]) -> str:
    lines = []
    for program, row in rows.items():
        for part, result in (row | row.get("queries", {}).get("indexes", {})).items():
            if "failure" in result:
                lines.append(f"- {program}, {part}: {' '.join(result['failure'].split())}\n")
    return "### Not measured\n\n" + "".join(lines) if lines else ""


def markdown(results: dict[str, dict[str, Json]]) -> str:
    parts = [f"### {title}\n\n{text}" for title, text in tables(results).items()]
    return "\n".join(filter(None, [*parts, *map(failures, results.values())]))
