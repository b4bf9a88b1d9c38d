"""Installed away from the checkout, by CMake and as a package, it does the main job."""
import os
import re
import shutil
import sys
from pathlib import Path

import pytest

from support.program import BUILD, ROOT, attributes, run, shell


def needs_the_build(binary):
    """An environment from conda-forge lies in the build folder too, and must stay."""
    return str(BUILD) in shell("ldd", binary).stdout.replace(f"{BUILD}/env/", "")


def expect_the_main_job(prefix):
    program = prefix / "bin/temporank"
    assert not needs_the_build(program)
    run("generate --config", prefix / "share/temporank/config/example-network.toml", program=program)
    run("rank --config", prefix / "share/temporank/config/example.toml", program=program, ranks=2)
    assert attributes("example.h5")["converged"] == 1
    if (BUILD / "lib/temporank/parquet.so").exists():
        assert not needs_the_build(next(prefix.rglob("parquet.so")))
        run("export example.h5 --parquet scores.parquet", program=program)
        assert Path("scores.parquet").read_bytes().startswith(b"PAR1")
    run("plot example.h5 --kind top -o top.png", program=program)
    assert Path("top.png").read_bytes().startswith(b"\x89PNG")


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    folder = tmp_path_factory.mktemp("install")
    shell("cmake", "--install", BUILD, "--prefix", folder / "first")
    return (folder / "first").rename(folder / "moved here")


def test_an_installed_copy_runs(prefix):
    expect_the_main_job(prefix)
    assert [path.name for path in (prefix / "include").rglob("*.hpp")] == ["temporank.hpp"]
    found = shell("bash", "-c", 'source "$0"; "$TEMPORANK" --version', prefix / "share/temporank/jobs/common.sh")
    assert found.stdout.startswith("temporank 1.")


def test_a_separate_program_builds_against_it(prefix):
    shell("cmake", "-S", ROOT / "tests/system/consumer", "-B", "build", f"-DCMAKE_PREFIX_PATH={prefix}")
    shell("cmake", "--build", "build")
    lines = run("", program="build/consumer", ranks=2).stdout.splitlines()
    assert sorted(lines) == ["a of 3: 0.392157", "b of 3: 0.318627", "c of 3: 0.289216"]


def test_a_program_built_with_the_first_header_runs_with_this_library(prefix):
    """The header is cut back to the settings and the constructor that the first release had."""
    old = Path(shutil.copytree(prefix, "old", symlinks=True)).resolve()
    header = old / "include/temporank/temporank.hpp"
    text, cuts = re.subn(r"  std::optional<std::string> dangling.*?(?=^};)|,\s*std::size_t settings_size[^;]*(?=\);)",
                         "", header.read_text(), flags=re.S | re.M)
    assert cuts == 2
    header.write_text(text)
    test_a_separate_program_builds_against_it(old)


def test_the_man_page_and_completion_know_the_options(prefix):
    page = (prefix / "share/man/man1/temporank.1").read_text().replace("\\-", "-")
    listed = set(re.findall(r"--[a-z-]+", "".join(re.findall(r"^\.TP\n\.B .*", page, re.MULTILINE))))
    declared = {name for command in ("rank", "inspect", "convert", "generate", "export")
                for name in re.findall(r"^  (?:-\w,)?(--[a-z-]+)", run(f"{command} --help").stdout, re.MULTILINE)}
    assert len(declared) > 60 and declared <= listed
    script = 'source "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); _temporank; echo "${COMPREPLY[*]}"'
    for words, offered in {"in": "inspect", "rank --win": "--window", "rank --solver g": "gmres"}.items():
        assert shell("bash", "-c", script, prefix / "share/bash-completion/completions/temporank",
                     prefix / "bin/temporank", *words.split()).stdout.strip() == offered


@pytest.mark.skipif("PETSC_DIR" in os.environ or (BUILD / "env").exists(),
                    reason="the package needs Debian's own libraries")
def test_the_debian_package():
    shell("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", Path.cwd(), timeout=300)
    (package,) = Path().glob("temporank_*.deb")
    depends = shell("dpkg-deb", "-f", package, "Depends").stdout
    for name in ("libpetsc", "libslepc", "libhdf5-openmpi", "libarchive", "openmpi-bin"):
        assert name in depends
    shell("dpkg-deb", "-x", package, "root")
    expect_the_main_job(Path("root/usr").resolve())
    shell(sys.executable, "-c", "import temporank; temporank.Result('example.h5')",
          env=os.environ | {"PYTHONPATH": "root/usr/lib/python3/dist-packages"})


def test_the_python_package_installs_from_a_git_url_and_from_a_wheel():
    shutil.copytree(ROOT / "src/python", "repository/src/python")
    for words in ("init -q", "add .", "-c user.name=test -c user.email=test@localhost commit -qm all"):
        shell("git", "-C", "repository", *words.split())
    pip, offline = [sys.executable, "-m", "pip"], ["--no-deps", "--no-index", "--no-build-isolation"]
    shell(*pip, "wheel", *offline, f"git+{Path('repository').resolve().as_uri()}#subdirectory=src/python")
    shell(*pip, "install", *offline, "--target", "site", *Path().glob("temporank-*.whl"))
    Path("in.txt").write_text("0 a b\n1 a b\n1 a c\n2 b c\n")
    script = ("import temporank as t, temporank._figures; "
              "print(t.__file__, t.rank('in.txt', window=1).scores().index[0])")
    found = shell(sys.executable, "-c", script,
                  env=os.environ | {"PYTHONPATH": "site", "PATH": f"{BUILD}/bin:{os.environ['PATH']}"}).stdout
    assert found.endswith("site/temporank/__init__.py a\n")


def test_a_parallel_hdf5_of_version_2_is_taken():
    """Its CMake package says HDF5_PROVIDES_PARALLEL, where earlier ones said HDF5_IS_PARALLEL."""
    os.mkdir("modules")
    Path("modules/FindHDF5.cmake").write_text("add_library(HDF5::HDF5 INTERFACE IMPORTED)\n")
    line = ["cmake", "-S", ROOT, "-B", "build", f"-DCMAKE_MODULE_PATH={Path.cwd()}/modules"]
    assert "serial" in shell(*line, status=1).stderr
    shell(*line, "-DHDF5_PROVIDES_PARALLEL=ON")


def test_petsc_and_slepc_come_from_their_variables():
    environment = dict(os.environ)
    for name in ("PETSc", "SLEPc"):
        folder = Path(name, "lib/pkgconfig").resolve()
        folder.mkdir(parents=True)
        original = Path(shell("pkg-config", "--variable=pcfiledir", name).stdout.strip(), f"{name}.pc")
        (folder / original.name).write_text(original.read_text().replace("Cflags:", f"Cflags: -DOWN_{name}"))
        environment[f"{name.upper()}_DIR"] = str(folder.parents[1])
    shell("cmake", "-S", ROOT, "-B", "build", env=environment)
    commands = Path("build/compile_commands.json").read_text()
    assert "-DOWN_PETSc" in commands and "-DOWN_SLEPc" in commands
