"""The results as Markdown tables."""

from collections.abc import Callable

from .measure import PAPER_INDEX, QUERIES, Json

Column = tuple[str, Callable[[Json], str]]
LOADING = ("read", "load", "link")
"""Stages whose names start like this are LLVM's, on one thread."""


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


def after_loading(stages: list[Json]) -> float:
    return float(sum(stage["ms"] for stage in stages if not stage["name"].lower().startswith(LOADING)))


def table(title: str, rows: dict[str, Json], columns: list[Column]) -> str:
    def cell(show: Callable[[Json], str], row: Json) -> str:
        try:
            return show(row)
        except (KeyError, ZeroDivisionError):  # The stage or method failed, or was not run.
            return "-"

    lines = [["program", *(name for name, _ in columns)], ["---", *["--:"] * len(columns)]]
    lines += [[program, *(cell(show, row) for _, show in columns)] for program, row in rows.items()]
    return f"### {title}\n\n" + "".join(f"| {' | '.join(line)} |\n" for line in lines)


def run_columns(analysis: str) -> list[Column]:
    def flagged(row: Json) -> str:
        answers = row["runs"]["answers"]
        return f"{100 * answers['flagged'] / answers['pairs']:.1f}% of {size(answers['pairs'])}"

    return [
        ("instructions", lambda r: size(r["runs"]["stats"]["sizes"]["instructions"])),
        ("cold", lambda r: duration(1000 * r["runs"]["cold"]["seconds"])),
        ("CPU", lambda r: duration(1000 * r["runs"]["cold"]["cpu_seconds"])),
        ("times LLVM's load", lambda r: rounded(r["runs"]["cold"]["seconds"] / r["runs"]["llvm_load"]["seconds"])),
        ("memory", lambda r: memory(r["runs"]["cold"]["bytes"])),
        ("cached", lambda r: duration(1000 * r["runs"]["cached"]["seconds"])),
        ("2 threads : 1", lambda r: rounded(after_loading(r["threads"]["1"]) / after_loading(r["threads"]["2"]))),
        ("source-sink pairs flagged" if analysis == "ifa" else "pairs that may alias", flagged),
        ("indirect targets", lambda r: rounded(r["runs"]["stats"]["mean_indirect_targets"])),
    ]


def index_columns(paper: str) -> list[Column]:
    def cost(method: str) -> Column:
        def show(row: Json) -> str:
            index = row["queries"]["indexes"][method]
            return f"{duration(index['build_ms'])}, {memory(index['bytes'])}"

        return method, show

    return [
        ("vertices", lambda r: size(r["queries"]["vertices"])),
        ("edges", lambda r: size(r["queries"]["edges"])),
        ("alpha", lambda r: size(r["queries"]["alpha"])),
        ("summary edges", lambda r: f"{size(r['queries']['summary_edges'])}, {duration(r['queries']['summary_ms'])}"),
        *map(cost, ("auto", paper, "closure")),
    ]


def query_columns(paper: str) -> list[Column]:
    def times(method: str) -> Column:
        def show(row: Json) -> str:
            index = row["queries"]["indexes"][method]
            return " / ".join(duration(scaled_ms(index, kind)) for kind in ("reachable", "unreachable"))

        return method, show

    def speed_up(method: str) -> Column:
        def show(row: Json) -> str:
            indexes = row["queries"]["indexes"]
            return rounded(total_ms(indexes["tabulation"]) / total_ms(indexes[method]))

        return f"tabulation : {method}", show

    sampled: Column = ("sampled", lambda r: size(r["queries"]["indexes"]["tabulation"]["reachable"]["queries"]))
    return [*map(times, ("auto", paper, "tabulation")), sampled, *map(speed_up, ("auto", paper))]


def failures(rows: dict[str, Json]) -> str:
    lines = []
    for program, row in rows.items():
        for part, result in (row | row.get("queries", {}).get("indexes", {})).items():
            if "failure" in result:
                lines.append(f"- {program}, {part}: {' '.join(result['failure'].split())}\n")
    return "### Not measured\n\n" + "".join(lines) if lines else ""


def markdown(results: dict[str, dict[str, Json]]) -> str:
    parts = []
    for analysis, rows in results.items():
        paper = PAPER_INDEX[analysis]
        parts += [
            f"## flare-{analysis}\n",
            table("Whole runs", rows, run_columns(analysis)),
            table("Graph, and each index's build time and size", rows, index_columns(paper)),
            table(f"{QUERIES:,} reachable / {QUERIES:,} unreachable queries", rows, query_columns(paper)),
            "Tabulation's times are scaled up from the sampled number of queries of each kind.\n",
            failures(rows),
        ]
    return "\n".join(filter(None, parts))
