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

# The first that suits is taken, so the largest come first.
PRECOMPILED = ["support/support.hpp", "temporank/cli/options.hpp", "temporank/walk/walk.hpp",
               "temporank/contacts/contacts.hpp", "temporank/parallel/comm.hpp", "temporank/base/error.hpp",
               "temporank/base/buffer.hpp"]


def includes(path: Path) -> list[Path]:
    names = re.findall(r'^#include "(.*)"', path.read_text(), re.MULTILINE)
    return [file for name in names for folder in ("include", "tests") if (file := Path(folder, name)).exists()]


@cache
def brought_in(header: Path) -> set[str]:
    return {header.relative_to(header.parts[0]).as_posix()}.union(*map(brought_in, includes(header)))


def precompiled_for(source: Path) -> str | None:
    """A test starts with the header that it tests, which its own source checks, so all its includes count."""
    headers = includes(source)[:None if source.parts[0] == "tests" else 1]
    return next((name for name in PRECOMPILED if any(name in brought_in(header) for header in headers)), None)


def run_all(commands: Iterable[list[str]]) -> None:
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        if any(list(pool.map(subprocess.call, commands))):
            sys.exit(1)


def main(build: Path, sources: list[Path]) -> None:
    # Each command ends in "-o OBJECT -c SOURCE".
    compilers = {Path(entry["file"]): shlex.split(entry["command"])[:-4]
                 for entry in json.loads((build / "compile_commands.json").read_text())}
    files: dict[tuple[str, ...], str] = {}  # the precompiled headers, by the command that makes them
    checks = []
    for source in sources:
        command = compilers[source.resolve()]
        if name := precompiled_for(source):
            header = next(str(path) for folder in ("include", "tests") if (path := Path(folder, name)).exists())
            make = (*command, "-fpch-instantiate-templates", "-x", "c++-header", header)
            command = [*command, "-include-pch", files.setdefault(make, str(build / f"{len(files)}.pch"))]
        checks.append([*command, "-fsyntax-only", str(source)])
    run_all([*make, "-o", file] for make, file in files.items())
    run_all(checks)


if __name__ == "__main__":
    main(Path(sys.argv[1]), [Path(name) for name in sys.argv[2:]])
