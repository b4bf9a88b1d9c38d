# shellcheck shell=bash
# shellcheck disable=SC2034 # The scripts that source this file use the package lists.
# The scripts that work in a checkout source this file, to get what the build needs, and to build.
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
build=${TEMPORANK_BUILD:-$root/build}

build_packages=(g++ make cmake pkg-config openmpi-bin libopenmpi-dev libpetsc-real-dev libslepc-real-dev
  libhdf5-openmpi-dev libopenblas-dev libarchive-dev libcli11-dev libfast-float-dev libfmt-dev
  libhowardhinnant-date-dev libtomlplusplus-dev libxxhash-dev libisal-dev libbz2-dev liblz4-dev liblzma-dev
  libzstd-dev python3-pip)
plot_packages=(python3-h5py python3-matplotlib python3-pandas)

test_packages=(libgtest-dev libgmock-dev librapidcheck-dev python3-pytest python3-xarray python3-h5netcdf
  python3-networkx python3-igraph python3-setuptools python3-wheel git dpkg-dev file iproute2 procps)

# Installs those of the given Debian packages that are missing. Without dpkg, or without root, it says so and fails.
install_missing() {
  local package missing=() as_root=()
  if ! command -v dpkg-query >/dev/null; then
    echo "This is not Debian, so no system package is installed." >&2
    return 1
  fi
  for package in "$@"; do
    [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed* ]] || missing+=("$package")
  done
  ((${#missing[@]} > 0)) || return 0
  if ((EUID != 0)); then
    as_root=(sudo)
    if ! sudo -n true 2>/dev/null && ! { [[ -t 0 ]] && sudo -v 2>/dev/null; }; then
      echo "These Debian packages are missing, and installing them needs root: ${missing[*]}" >&2
      return 1
    fi
  fi
  echo "Installing: ${missing[*]}" >&2
  "${as_root[@]}" apt-get update -qq && "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

# Puts the pyarrow wheel into the build folder, where CMake looks for Apache Arrow, which Debian does not have. If that
# fails, the build goes on without Parquet. TEMPORANK_NO_ARROW=1 skips it, as for a system that has its own Arrow.
# Version 26 would build, but the tests could not import it beside Debian's NumPy 1.
install_arrow() {
  [[ -d $build/python/pyarrow || -n ${TEMPORANK_NO_ARROW:-} ]] && return
  echo "Installing pyarrow from PyPI into $build/python, for Parquet files" >&2
  local python=$build/tools/bin/python
  [[ -x $python ]] || python=/usr/bin/python3
  "$python" -m pip install --quiet --no-deps --only-binary :all: --target "$build/python" 'pyarrow>=21,<26' ||
    echo "Going on without it; see docs/installation.md." >&2
}

# usage: create_environment FOLDER PACKAGE...
# Installs packages from conda-forge, and from no other channel, with whichever tool is on the PATH.
create_environment() {
  local tool folder=$1
  shift
  for tool in micromamba mamba conda ""; do
    ! command -v "$tool" >/dev/null || break
  done
  if [[ -z $tool ]]; then
    echo "error: this needs conda, mamba or micromamba on the PATH. Load your site's conda module, or get micromamba," \
      "which is one file and needs no root: see https://mamba.readthedocs.io, under Installation." >&2
    exit 1
  fi
  echo "Installing packages from conda-forge into $folder, with $tool" >&2
  rm -rf "$folder"
  "$tool" create --quiet --yes --prefix "$folder" --override-channels --channel conda-forge "$@" >&2
}

# Prints the packages of config/environment.yml, for the MPI that TEMPORANK_MPI names. With the argument `libraries`,
# it stops before those that a site's modules can provide.
conda_packages() {
  sed -n "1,/^dependencies:/d; /TEMPORANK_CONDA=$1 /q; s/openmpi/${TEMPORANK_MPI:-openmpi}/; s/^  - //p" \
    "$root/config/environment.yml"
}

# usage: use_conda 1|libraries
# Makes the environment in the build folder, unless it is up to date, and lets the build use it.
use_conda() {
  local environment=$build/env packages
  mapfile -t packages < <(conda_packages "$1")
  if [[ $(cat "$environment/temporank-packages" 2>/dev/null) != "${packages[*]}" ]]; then
    create_environment "$environment" "${packages[@]}"
    # These, like conda-forge's Arrow, bring libraries such as curl, which must not hide those that a site's HDF5 needs.
    [[ $1 != libraries ]] || create_environment "$build/tools" cmake make pkg-config python=3.13 pip
    rm -rf "$build/CMakeCache.txt" "$build/CMakeFiles" "$build/bin/mpirun" # They are those of other libraries.
    echo "$1 ${TEMPORANK_MPI:-openmpi}" >"$environment/temporank-choice"
    echo "${packages[*]}" >"$environment/temporank-packages"
  fi
  # fmt needs the environment's C++ runtime, which may be newer than that of a site's compiler.
  export LDFLAGS="-L$environment/lib -Wl,-rpath,$environment/lib ${LDFLAGS:-}"
  if [[ $1 == libraries ]]; then
    # The pkg-config of conda-forge is a script that overlooks a site's libraries, or gives them wrong folders.
    export PKG_CONFIG=${PKG_CONFIG:-$(command -v pkg-config || echo "$build/tools/bin/pkg-config.bin")}
    export PATH=$build/tools/bin:$PATH CMAKE_PREFIX_PATH=$environment${CMAKE_PREFIX_PATH:+:$CMAKE_PREFIX_PATH}
    install_arrow
    return
  fi
  # Modules that happen to be loaded must not mix with the environment's MPI and PETSc.
  unset PETSC_DIR PETSC_ARCH SLEPC_DIR HDF5_ROOT PKG_CONFIG_PATH CPATH LIBRARY_PATH LD_LIBRARY_PATH PYTHONPATH
  export PATH=$environment/bin:$PATH CC=$environment/bin/cc CXX=$environment/bin/c++ CMAKE_PREFIX_PATH=$environment
  # The launcher goes beside the program, so that one folder on the PATH gives both.
  mkdir -p "$build/bin"
  printf '#!/bin/sh\nexec %q "$@"\n' "$environment/bin/mpirun" >"$build/bin/mpirun"
  chmod +x "$build/bin/mpirun"
}

# Whether CMake finds all that the build needs, as it may among a site's modules. The arguments are CMake options.
system_suffices() {
  local trial status=0
  trial=$(mktemp -d)
  cmake -S "$root" -B "$trial" "$@" &>/dev/null || status=$?
  rm -rf "$trial"
  return "$status"
}

# usage: build_with "DEBIAN PACKAGE..." [CMAKE OPTION...]
# Gets what the build needs, and builds. TEMPORANK_CONDA is 1 for conda-forge, `libraries` for only its small libraries,
# or 0 for the system. By default the system is used if it has or can get everything, and an earlier choice is kept.
build_with() {
  local choice=${TEMPORANK_CONDA:-} earlier_mpi packages
  read -ra packages <<<"$1"
  shift
  if [[ -z $choice && -f $build/env/temporank-choice ]]; then
    read -r choice earlier_mpi <"$build/env/temporank-choice"
    : "${TEMPORANK_MPI:=$earlier_mpi}"
  fi
  case $choice in
    "" | 0) install_missing "${packages[@]}" || [[ $choice == 0 ]] || system_suffices "$@" || choice=1 ;;
    1 | libraries) ;;
    *) echo "error: TEMPORANK_CONDA is '$choice'; it must be 0, 1 or libraries" >&2 && exit 2 ;;
  esac
  if [[ ${choice:-0} == 0 ]]; then install_arrow; else use_conda "$choice"; fi
  build_project "$@"
}

# Configures and builds, by default with up to eight parallel jobs. The arguments are CMake options.
build_project() {
  cmake -S "$root" -B "$build" "$@"
  cmake --build "$build" --parallel "${CMAKE_BUILD_PARALLEL_LEVEL:-$(($(nproc) < 8 ? $(nproc) : 8))}"
}

# Lets mpirun start as root and with more ranks than cores, because containers run as root, and some have one core.
allow_mpirun_anywhere() {
  export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_rmaps_base_oversubscribe=1
  export PRTE_MCA_rmaps_default_mapping_policy=${PRTE_MCA_rmaps_default_mapping_policy:-:oversubscribe} # for Open MPI 5
}
