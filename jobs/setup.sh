# shellcheck shell=bash
# shellcheck disable=SC2034 # The scripts that source this file use the package lists.
# The scripts that work in a checkout source this file, to install missing Debian packages and to build.
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
build=${TEMPORANK_BUILD:-$root/build}

build_packages=(g++ make cmake pkg-config openmpi-bin libopenmpi-dev libpetsc-real-dev libslepc-real-dev
  libhdf5-openmpi-dev libopenblas-dev libarchive-dev libcli11-dev libfast-float-dev libfmt-dev
  libhowardhinnant-date-dev libtomlplusplus-dev libxxhash-dev libisal-dev libbz2-dev liblz4-dev liblzma-dev
  libzstd-dev python3-pip)
plot_packages=(python3-h5py python3-matplotlib python3-pandas)

test_packages=(libgtest-dev libgmock-dev librapidcheck-dev python3-pytest python3-xarray python3-h5netcdf
  python3-networkx python3-igraph python3-setuptools python3-wheel git dpkg-dev file iproute2 procps)

# Installs those of the given packages that are missing. Without dpkg, or without root, it says what is needed and lets
# the script go on.
install_missing() {
  local package missing=() as_root=()
  if ! command -v dpkg-query >/dev/null; then
    echo "This is not Debian, so nothing is installed. The equivalents of these are needed: $*" >&2
    return
  fi
  for package in "$@"; do
    [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed* ]] || missing+=("$package")
  done
  ((${#missing[@]} > 0)) || return 0
  if ((EUID != 0)); then
    as_root=(sudo)
    if ! sudo -n true 2>/dev/null && ! { [[ -t 0 ]] && sudo -v 2>/dev/null; }; then
      echo "These Debian packages are missing, and installing them needs root: ${missing[*]}" >&2
      echo "Going on, in case modules provide them; see docs/installation.md." >&2
      return
    fi
  fi
  echo "Installing: ${missing[*]}" >&2
  "${as_root[@]}" apt-get update -qq
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

# Puts the pyarrow wheel into the build folder, where CMake looks for Apache Arrow, which Debian does not have. If that
# fails, the build goes on without Parquet. TEMPORANK_NO_ARROW=1 skips it, as for a system that has its own Arrow.
# Version 26 would build, but the tests could not import it beside Debian's NumPy 1.
install_arrow() {
  [[ -d $build/python/pyarrow || -n ${TEMPORANK_NO_ARROW:-} ]] && return
  echo "Installing pyarrow from PyPI into $build/python, for Parquet files" >&2
  /usr/bin/python3 -m pip install --quiet --no-deps --only-binary :all: --target "$build/python" 'pyarrow>=21,<26' ||
    echo "Going on without it; see docs/installation.md." >&2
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
