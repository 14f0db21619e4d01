"""Puts a program's source tree in place, from Debian or from a local folder. Needs no root."""

import re
import shutil
import subprocess
from pathlib import Path

from .common import Failure, note, run_logged

APT = Path("/etc/apt")


def write_source_lists(folder: Path) -> None:
    """Derives `deb-src` entries from the machine's own apt sources."""
    folder.mkdir(parents=True, exist_ok=True)
    for file in [APT / "sources.list", *(APT / "sources.list.d").glob("*")]:
        if not file.is_file() or file.suffix not in (".list", ".sources"):
            continue
        text = file.read_text(errors="replace")
        if not re.search(r"debian|ubuntu", text, re.IGNORECASE):
            continue
        text = re.sub(r"^Types:.*$", "Types: deb-src", text, flags=re.MULTILINE)
        text = re.sub(r"^deb-src\s.*$", "", text, flags=re.MULTILINE)
        (folder / file.name).write_text(re.sub(r"^deb\s", "deb-src ", text, flags=re.MULTILINE))


def download(package: str, into: Path, apt: Path, log: Path) -> Path:
    """Unpacks a source package under `into` and returns its tree."""
    private = ["-o", "Dir::Etc::SourceList=/dev/null", "-o", f"Dir::Etc::SourceParts={apt / 'sources'}"]
    private += ["-o", f"Dir::State::Lists={apt / 'lists'}", "-o", f"Dir::Cache={apt / 'cache'}"]
    write_source_lists(apt / "sources")
    for folder in ("lists/partial", "cache/archives/partial"):
        (apt / folder).mkdir(parents=True, exist_ok=True)
    run_logged(["apt-get", *private, "update"], log, into)

    listing = subprocess.run(["apt-cache", *private, "showsrc", package], capture_output=True, text=True).stdout
    failure = Failure(f"the machine's apt sources have no source package {package}")
    # A mirror may list a version whose files it no longer has.
    for version in re.findall(r"^Version: (\S+)", listing, re.MULTILINE):
        try:
            run_logged(["apt-get", *private, "source", f"{package}={version}"], log, into)
            return next(entry for entry in into.iterdir() if entry.is_dir())
        except Failure as error:
            failure = error
    raise failure


def provide(tree: Path, package: str, local: Path | None, apt: Path, log: Path) -> None:
    """Makes `tree` a private copy of the sources, unless an earlier run did."""
    if tree.exists():
        return
    staging = tree.with_name(tree.name + ".partial")
    shutil.rmtree(staging, ignore_errors=True)
    staging.mkdir(parents=True)
    if local:
        note(f"{tree.name}: copying {local}")
        # A tree that was built before holds native objects, which make would take for up to date.
        stale = shutil.ignore_patterns(".git", "*.o", "*.ao", "*.a")
        unpacked = shutil.copytree(local, staging / "tree", symlinks=True, ignore=stale)
    else:
        note(f"{tree.name}: fetching Debian's source package {package}")
        unpacked = download(package, staging, apt, log)
    unpacked.rename(tree)
    shutil.rmtree(staging)
