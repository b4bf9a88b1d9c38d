#!python
"""The wheel's `temporank` command. It starts the program, and tells it where pip has put MPI and Arrow.

It does not import the package, because pandas would take longer to load than many a ranking takes.
"""
import importlib.metadata
import os
import signal
import sys


def _folder(distribution: str, path: str) -> str:
    return os.path.normpath(str(importlib.metadata.distribution(distribution).locate_file(path)))


def main() -> None:
    mpi = [str(file.parent) for file in importlib.metadata.files("mpich") or () if file.name == "libmpi.so.12"]
    # MPI comes last, so that a site's module with MPICH's interface takes its place.
    folders = [_folder("pyarrow", "pyarrow"), os.environ.get("LD_LIBRARY_PATH"), *(_folder("mpich", p) for p in mpi)]
    os.environ["LD_LIBRARY_PATH"] = ":".join(filter(None, folders))
    os.environ.setdefault("TEMPORANK_PYTHON", sys.executable)
    for ignored_by_python in signal.SIGPIPE, signal.SIGXFSZ:
        signal.signal(ignored_by_python, signal.SIG_DFL)
    program = _folder("temporank", "temporank/_installed/bin/temporank")
    os.execv(program, [program, *sys.argv[1:]])


if __name__ == "__main__":
    main()
