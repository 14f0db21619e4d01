"""Recipes for a user's own copy of SPEC CINT2000."""

import re
import shlex
import tomllib
from pathlib import Path

from .common import ROOT, Failure
from .recipes import Recipe

C_FLAGS = "-std=gnu89 -fcommon -Wno-error=int-conversion -Wno-error=incompatible-function-pointer-types"
SUFFIXES = (".c", ".cc", ".cpp")


def listed_sources(tree: Path) -> list[str]:
    makefile = tree / "Makefile"
    text = makefile.read_text(errors="replace").replace("\\\n", " ") if makefile.exists() else ""
    words = " ".join(re.findall(r"^SOURCES\s*[:+]?=(.*)$", text, re.MULTILINE)).split()
    listed = [word for word in words if word.endswith(SUFFIXES)]
    return listed or sorted(file.name for file in tree.iterdir() if file.suffix in SUFFIXES)


def recipe(name: str, files: list[str], flags: str) -> Recipe:
    commands, objects = [], []
    for file in map(shlex.quote, files):
        compiler = f"$CC $CFLAGS {C_FLAGS}" if file.endswith(".c") else "$CXX $CXXFLAGS -std=gnu++98"
        commands.append(f"{compiler} -w -I. -DSPEC_CPU2000 -DSPEC_CPU2000_LP64 {flags} -c {file} -o {file}.o")
        objects.append(f"{file}.o")
    return Recipe(name, "\n".join([*commands, f"$LLVM_LINK {' '.join(objects)} -o program.bc"]), bitcode="program.bc")


def programs(root: Path) -> dict[str, tuple[Recipe, Path]]:
    """Each program's recipe and source tree. `root` is the top of the kit, or a folder down to CINT2000."""
    table = tomllib.loads((ROOT / "bench-programs" / "spec-cint2000.toml").read_text())
    candidates = (root / "benchspec" / "CINT2000", root / "CINT2000", root)
    suite = next((folder for folder in candidates if any((folder / name).is_dir() for name in table)), None)
    if not suite:
        raise Failure(f"{root} is no copy of SPEC CPU2000: it has no benchspec/CINT2000/164.gzip")
    found = {}
    for name, entry in sorted(table.items()):
        tree = suite / name / "src"
        if not tree.is_dir():
            raise Failure(f"{tree} is missing")
        files = dict.fromkeys([*listed_sources(tree), *entry.get("add", [])])
        kept = [file for file in files if file not in entry.get("skip", [])]
        found[name] = (recipe(name, kept, entry.get("flags", "")), tree)
    return found
