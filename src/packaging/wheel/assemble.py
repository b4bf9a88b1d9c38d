"""Makes the full wheel from the Python package and the program that jobs/wheel.sh has built, and prints its name.

usage: assemble.py BUILD_FOLDER OUTPUT_FOLDER

The program goes inside the package. auditwheel then copies the libraries that it needs, and checks that the whole runs
on the stated systems. MPI and Arrow are not copied, because their makers' wheels are dependencies.
"""
from __future__ import annotations

import json
import os
import platform
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
TAG = f"manylinux_2_28_{platform.machine()}"


def call(module: str, *arguments: object) -> None:
    subprocess.run([sys.executable, "-m", module, *map(str, arguments)], check=True, stdout=sys.stderr)


def unpack(folder: Path) -> Path:
    """Unpacks the one wheel in the folder, and returns the root of its files."""
    [wheel] = folder.glob("*.whl")
    call("wheel", "unpack", wheel, "--dest", folder / "files")
    [root] = (folder / "files").iterdir()
    return root


def add_program(installed: Path, root: Path) -> None:
    """Adds the program and its command, and declares what they need."""
    inside, data = root / "temporank/_installed", root / f"{root.name}.data"
    [library] = installed.glob("lib/libtemporank.so.?")
    for name in "bin/temporank", f"lib/{library.name}", "lib/temporank/parquet.so":
        (inside / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(installed / name, inside / name)
    shutil.copytree(installed / "share/temporank/python", inside / "share/temporank/python")
    shutil.copytree(installed / "share", data / "data/share", ignore=shutil.ignore_patterns("python", "arrow"))
    (data / "scripts").mkdir()
    Path(shutil.copy(HERE / "command.py", data / "scripts/temporank")).chmod(0o755)

    # Arrow's library has its version in its name, as 2501 for 25.1, and no other version can take its place.
    [arrow] = installed.glob("lib/temporank/libarrow.so.*")
    major, minor = divmod(int(arrow.suffix[1:]), 100)
    info = root / f"{root.name}.dist-info"
    needs = f"Requires-Dist: pyarrow=={major}.{minor}.*\nRequires-Dist: mpich>=4.3,<6\n"
    (info / "METADATA").write_text((info / "METADATA").read_text().replace("Requires-Dist: pyarrow\n", needs))
    (info / "WHEEL").write_text(
        f"Wheel-Version: 1.0\nGenerator: temporank\nRoot-Is-Purelib: false\nTag: py3-none-linux_{platform.machine()}\n")


def add_licences(build: Path, root: Path) -> None:
    """Adds the notices of the copied libraries, and of those that are compiled into the program."""
    notices = root / f"{root.name}.dist-info/licenses"
    copied = {re.sub(r"-[0-9a-f]{8}\.so", ".so", path.name) for path in root.glob("temporank.libs/*")}
    compiled_in = {"cli11", "fast_float", "fmt", "howardhinnant_date", "libstdcxx", "tomlplusplus", "xxhash"}
    lines = []
    for name in "petsc", "slepc":
        (notices / name).mkdir(parents=True)
        shutil.copy(next((build / "source" / name).glob("LICENSE*")), notices / name)
        copied -= {file for file in copied if file.startswith(f"lib{name}.")}
        lines.append(f"{name}: BSD-2-Clause; the source is on PyPI")
    for record in sorted((build / "libraries/conda-meta").glob("*.json")):
        package = json.loads(record.read_text())
        files = copied & {Path(file).name for file in package["files"] if Path(file).parent.name == "lib"}
        if files or package["name"] in compiled_in:
            texts = Path(package["extracted_package_dir"]) / "info/licenses"
            if texts.is_dir():
                shutil.copytree(texts, notices / package["name"])
            else:  # GCC's runtime libraries install theirs.
                shutil.copytree(build / "libraries/share/licenses/gcc-libs", notices / package["name"])
            lines.append(f"{package['name']} {package['version']}: {package['license']}; as built by conda-forge")
            copied -= files
    if copied:
        sys.exit(f"error: no licence is known for {', '.join(sorted(copied))}")
    (notices / "README").write_text("This wheel holds these works of others.\n\n" + "\n".join(lines) + "\n")


def main(build: Path, output: Path) -> None:
    with tempfile.TemporaryDirectory() as name:
        work = Path(name)
        source = shutil.copytree(build / "installed/share/temporank/python", work / "source")
        call("pip", "wheel", "--quiet", "--no-deps", "--no-build-isolation", "--wheel-dir", work / "thin", source)
        root = unpack(work / "thin")
        add_program(build / "installed", root)
        call("wheel", "pack", root, "--dest-dir", work)
        os.environ["LD_LIBRARY_PATH"] = f"{build}/petsc/lib"  # CMake installs no path into its own build folder.
        call("auditwheel", "repair", "--plat", TAG, "--only-plat", "--wheel-dir", work / "repaired",
             *(f"--exclude=lib{library}.so.*" for library in ("mpi", "arrow", "parquet")), *work.glob("*.whl"))
        root = unpack(work / "repaired")
        add_licences(build, root)
        output.mkdir(parents=True, exist_ok=True)
        call("wheel", "pack", root, "--dest-dir", output)
        print(output / f"{root.name}-py3-none-{TAG}.whl")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
