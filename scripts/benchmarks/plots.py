"""The results as plots of cost against size."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .measure import PAPER_INDEX, QUERIES, Json
from .tables import total_ms

Measure = Callable[[Json], float]
COLOURS = {"auto": "C0", "grail": "C1", "pathtree": "C1", "closure": "C2", "tabulation": "C3", "LLVM's load": "C7"}


def panel(axes: Axes, rows: dict[str, Json], x: tuple[str, Measure], title: str, series: dict[str, Measure]) -> None:
    for number, (label, y) in enumerate(series.items()):
        points = []
        for program, row in rows.items():
            with suppress(KeyError, ZeroDivisionError):  # The stage or method failed, or was not run.
                points.append((x[1](row), y(row), program))
        if not points:
            continue
        xs, ys, names = zip(*sorted(points), strict=True)
        axes.loglog(xs, ys, "o", color=COLOURS.get(label, "C0"), label=label)
        for place, (name, *point) in enumerate(zip(names, xs, ys, strict=True) if number == 0 else ()):
            offset = (0, 6 if place % 2 else -13)  # Alternating keeps programs of like size apart.
            axes.annotate(name, (point[0], point[1]), offset, textcoords="offset points", ha="center", fontsize=8)
    axes.set(title=title, xlabel=x[0])
    axes.margins(0.1)
    axes.grid(alpha=0.3)
    if axes.lines:
        axes.legend(loc="upper left", fontsize=8)


def draw(analysis: str, rows: dict[str, Json], file: Path) -> None:
    def by_method(measure: Measure, baseline: str) -> dict[str, Measure]:
        def of(method: str) -> Measure:
            return lambda row: measure(row["queries"]["indexes"][method])

        return {method: of(method) for method in ("auto", PAPER_INDEX[analysis], baseline)}

    instructions: tuple[str, Measure] = ("instructions", lambda r: r["runs"]["stats"]["sizes"]["instructions"])
    vertices: tuple[str, Measure] = ("vertices", lambda r: r["queries"]["vertices"])
    whole: dict[str, Measure] = {
        f"flare-{analysis}": lambda r: r["runs"]["cold"]["seconds"],
        "LLVM's load": lambda r: r["runs"]["llvm_load"]["seconds"],
    }
    figure = Figure(figsize=(11, 8), layout="constrained")
    figure.suptitle(f"flare-{analysis}")
    run, build, size, query = (figure.add_subplot(2, 2, place) for place in range(1, 5))
    panel(run, rows, instructions, "Whole cold run (s)", whole)
    panel(build, rows, vertices, "Building the index (s)", by_method(lambda i: i["build_ms"] / 1000, "closure"))
    panel(size, rows, vertices, "Size of the index (MB)", by_method(lambda i: i["bytes"] / 1e6, "closure"))
    panel(query, rows, vertices, f"{2 * QUERIES:,} queries (ms)", by_method(total_ms, "tabulation"))
    figure.savefig(file, dpi=90)
