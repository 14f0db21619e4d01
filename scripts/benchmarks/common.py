"""Paths and helpers that every stage shares."""

import subprocess
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


class Failure(Exception):
    """A stage cannot go on; the message tells the user why."""


def note(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def run_logged(command: Sequence[str | Path], log: Path, cwd: Path, env: Mapping[str, str] | None = None) -> None:
    """Runs a command with its output appended to `log`; a failure quotes the end of that."""
    log.parent.mkdir(parents=True, exist_ok=True)
    with log.open("ab") as out:
        try:
            status = subprocess.call(command, cwd=cwd, env=env, stdin=subprocess.DEVNULL, stdout=out, stderr=out)
        except FileNotFoundError as error:
            raise Failure(f"{command[0]} is not installed") from error
    if status != 0:
        tail = "\n".join(log.read_text(errors="replace").splitlines()[-12:])
        raise Failure(f"{command[0]} ended with status {status}; the end of {log}:\n{tail}")


def write_atomically(path: Path, text: str) -> None:
    """A stage counts as done once its file exists, so no file may be seen half written."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(path.name + ".partial")
    partial.write_text(text)
    partial.replace(path)
