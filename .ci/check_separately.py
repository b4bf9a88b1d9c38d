#!/usr/bin/python3
"""Compiles each source on its own, for its errors only, because the unity build hides missing includes.

usage: check_separately.py BUILD_FOLDER SOURCE...

To save time a source gets a precompiled header, but only one that its own first include brings in anyway.
"""
import json
import os
import re
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path
from typing import Iterable

PRECOMPILE_FROM = 8  # A header is precompiled if at least this many sources can use it.


def includes(path: Path) -> list[Path]:
    names = re.findall(r'^#include "(.*)"', path.read_text(), re.MULTILINE)
    return [file for name in names for folder in ("include", "tests") if (file := Path(folder, name)).exists()]


@cache
def brought_in(header: Path) -> set[Path]:
    return {header}.union(*map(brought_in, includes(header)))


def usable_headers(source: Path) -> set[Path]:
    """A test starts with the header that it tests, which its own source checks, so all its includes count."""
    return set().union(*map(brought_in, includes(source)[:None if source.parts[0] == "tests" else 1]))


def choose_precompiled(sources: list[Path]) -> dict[Path, Path]:
    """Gives sources a header each. Those that bring in the most others are handed out first."""
    usable = {source: usable_headers(source) for source in sources}
    chosen: dict[Path, Path] = {}
    headers = {header for some in usable.values() for header in some}
    for header in sorted(headers, key=lambda one: (-len(brought_in(one)), one)):
        takers = [source for source in sources if source not in chosen and header in usable[source]]
        if len(takers) >= PRECOMPILE_FROM:
            chosen |= dict.fromkeys(takers, header)
    return chosen


def run_all(commands: Iterable[list[str]]) -> None:
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        if any(list(pool.map(subprocess.call, commands))):
            sys.exit(1)


def main(build: Path, sources: list[Path]) -> None:
    # Each command ends in "-o OBJECT -c SOURCE".
    compilers = {Path(entry["file"]): shlex.split(entry["command"])[:-4]
                 for entry in json.loads((build / "compile_commands.json").read_text())}
    files: dict[tuple[str, ...], str] = {}  # the precompiled headers, by the command that makes them
    precompiled = choose_precompiled(sources)
    checks = []
    for source in sources:
        command = compilers[source.resolve()]
        if source in precompiled:
            make = (*command, "-fpch-instantiate-templates", "-x", "c++-header", str(precompiled[source]))
            command = [*command, "-include-pch", files.setdefault(make, str(build / f"{len(files)}.pch"))]
        checks.append([*command, "-fsyntax-only", str(source)])
    run_all([*make, "-o", file] for make, file in files.items())
    run_all(checks)


if __name__ == "__main__":
    main(Path(sys.argv[1]), [Path(name) for name in sys.argv[2:]])
