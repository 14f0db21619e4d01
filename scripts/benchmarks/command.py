"""Fetches and builds real programs, runs both analyzers on them, and writes the tables and plots.

Whatever an earlier run finished is kept, so after an interruption just run it again.
"""

import argparse
import hashlib
import json
import sys
import tempfile
from pathlib import Path

from . import measure, recipes, spec, tables
from .build import build
from .common import ROOT, Failure, note, write_atomically
from .measure import Json, Subject, Tools
from .recipes import Recipe

BINARIES = ("flare-ifa", "flare-aa", "flare-reach")


def parse(arguments: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    add = parser.add_argument
    add("programs", nargs="*", help=f"default: all of {', '.join(recipes.open_programs())}; with --spec, its twelve")
    add("--out", type=Path, default=ROOT / "bench-programs" / "out", help="folder for sources, bitcode and results")
    add("--source", action="append", default=[], metavar="NAME=FOLDER", help="a source tree to use, not Debian's")
    add("--spec", type=Path, metavar="FOLDER", help="your copy of SPEC CPU2000")
    add("--llvm", type=int, default=19, help="the clang that compiles the programs (default: 19)")
    add("--bin", type=Path, default=ROOT / "target" / "release", help="folder of Flare's binaries")
    add("--opt", default="opt-22", help="LLVM's opt, whose load time is the yardstick (default: opt-22)")
    add("--stage", action="append", choices=measure.STAGES, help="measure only this; may be repeated")
    add("--repeat", type=int, default=1, metavar="N", help="time each whole run N times, and keep the fastest")
    add("--docs", action="store_true", help="put the tables into docs/benchmarks.md too")
    add("--build-only", action="store_true", help="stop at the bitcode")
    add("--timeout", type=float, default=1800, metavar="SECONDS", help="for each command measured (default: 1800)")
    return parser.parse_args(arguments)


def chosen(options: argparse.Namespace) -> list[tuple[Recipe, Path | None]]:
    """Each program's recipe, and its local source tree if it has one."""
    licensed = spec.programs(options.spec.resolve()) if options.spec else {}
    known: dict[str, tuple[Recipe, Path | None]] = {name: (r, None) for name, r in recipes.open_programs().items()}
    known.update(licensed)
    local = dict(entry.partition("=")[::2] for entry in options.source)
    names = options.programs or list(licensed) + list(local) or list(known)
    if unknown := [name for name in [*names, *local] if name not in known]:
        raise Failure(f"no program is called {unknown[0]}; there are {', '.join(known)}")
    for name, folder in local.items():
        if not folder or not Path(folder).is_dir():
            raise Failure(f"--source {name}={folder}: no such folder")
        known[name] = (known[name][0], Path(folder).resolve())
    return [known[name] for name in names]


def digest(files: list[Path]) -> str:
    return hashlib.sha256(b"".join(hashlib.sha256(file.read_bytes()).digest() for file in files)).hexdigest()


def measured(tools: Tools, analysis: str, bitcode: Path, stages: list[str]) -> Json:
    """Does the stages that these binaries have not yet done on this bitcode."""
    file = bitcode.parent / "results" / f"{bitcode.stem}.{analysis}.json"
    key = digest([bitcode, *(tools.folder / name for name in BINARIES)])
    saved = json.loads(file.read_text()) if file.exists() else {}
    result: Json = saved["stages"] if saved.get("key") == key else {}
    with tempfile.TemporaryDirectory(dir=bitcode.parent) as scratch:
        for stage in stages:
            if stage in result and "failure" not in result[stage]:
                continue
            note(f"{bitcode.stem}: flare-{analysis}: {stage}")
            try:
                result[stage] = measure.STAGES[stage](Subject(tools, analysis, bitcode, Path(scratch)))
            except Failure as failure:
                note(f"{bitcode.stem}: flare-{analysis}: {failure}")
                result[stage] = {"failure": str(failure)}
            write_atomically(file, json.dumps({"key": key, "stages": result}))
    return result


def report(results: dict[str, dict[str, Json]], folder: Path) -> None:
    write_atomically(folder / "results.json", json.dumps({"version": 1, **results}, indent=1) + "\n")
    write_atomically(folder / "results.md", tables.markdown(results))
    try:
        from . import plots
    except ImportError:
        note(f"no plots: {sys.executable} has no matplotlib; `scripts/setup bench` installs it")
    else:
        for analysis, rows in results.items():
            plots.draw(analysis, rows, folder / f"flare-{analysis}.png")
    note(f"results are in {folder}")


def run(options: argparse.Namespace) -> bool:
    """Returns whether everything worked. One program's failure does not stop the others."""
    programs, out = chosen(options), options.out.resolve()
    tools = Tools(options.bin.resolve(), options.opt, options.timeout, max(options.repeat, 1))
    needs_flare = not options.build_only or any(recipe.program for recipe, _ in programs)
    if needs_flare and not all((tools.folder / name).exists() for name in BINARIES):
        raise Failure(f"Flare's binaries are not in {tools.folder}: run `cargo build --release`")
    files = []
    for recipe, local in programs:
        try:
            files.append(build(recipe, out, options.llvm, local, tools))
        except Failure as failure:
            note(f"{recipe.name}: {failure}")
    if options.build_only or not files:
        return len(files) == len(programs)

    results: dict[str, dict[str, Json]] = {analysis: {} for analysis in measure.PAPER_INDEX}
    for file in sorted(out.glob("*.bc"), key=lambda file: file.stat().st_size):
        # The tables also have what these binaries did earlier on other programs.
        wanted = options.stage or list(measure.STAGES) if file in files else []
        for analysis, rows in results.items():
            if row := measured(tools, analysis, file, wanted):
                rows[file.stem] = row
    report(results, out / "results")
    if options.docs:
        page = ROOT / "docs" / "benchmarks.md"
        write_atomically(page, tables.updated(page.read_text(), results))
    stages = [stage for rows in results.values() for file in files for stage in rows[file.stem].values()]
    return len(files) == len(programs) and not any("failure" in stage for stage in stages)


def main(arguments: list[str]) -> int:
    try:
        return 0 if run(parse(arguments)) else 1
    except (Failure, OSError) as failure:
        note(f"error: {failure}")
        return 2
    except KeyboardInterrupt:
        note("interrupted; run it again to go on")
        return 130
