#!/bin/bash
# Builds the wheel that holds the whole product into build/dist. It then installs that in a new virtual environment, and
# ranks with it. The libraries and a compiler for old systems come from conda-forge. PETSc and SLEPc are built from
# their sources on PyPI, once, because the ready builds bring hundreds of megabytes of solvers that are not used here.
# usage: jobs/wheel.sh
set -euo pipefail
# shellcheck source=jobs/setup.sh
source "$(dirname "$0")/setup.sh"

dist=$build/dist
build=$build/wheel
tools=$build/tools libraries=$build/libraries petsc=$build/petsc
machine=$(uname -m)
platform=linux-${machine/x86_/}
export PATH=$tools/bin:$libraries/bin:$PATH
unset PETSC_DIR PETSC_ARCH SLEPC_DIR HDF5_ROOT PKG_CONFIG_PATH CPATH LIBRARY_PATH LD_LIBRARY_PATH PYTHONPATH

# usage: fetch_source NAME VERSION FOLDER
fetch_source() {
  rm -rf "$3" && mkdir -p "$3"
  python -m pip download --quiet --no-deps --no-build-isolation --no-binary "$1" --dest "$3" "$1==$2"
  tar -C "$3" --strip-components=1 -xf "$3/$1-$2.tar.gz"
}

if [[ ! -f $petsc/lib/libslepc.so ]]; then
  # The wheel suits any Python, but the newest may have no h5py yet to try it with.
  create_environment "$tools" python=3.13 pip setuptools wheel auditwheel patchelf cmake make pkg-config
  # HDF5 2 would bring the libraries of a cloud vendor, and ICU is 30 MB of tables that libarchive can do without.
  mapfile -t small < <(conda_packages libraries | grep -vxE 'g(test|mock)|rapidcheck')
  echo 'pinned_packages: [icu<0.0a0]' >"$build/condarc"
  CONDARC=$build/condarc create_environment "$libraries" "${small[@]}" 'libarchive=*=lgpl*' mpich=4.3 \
    'hdf5=1.14=mpi_mpich*' lib{blas,lapack}'=*=*netlib' "gxx_impl_$platform=14" "sysroot_$platform=2.28"
fi
export CC=$libraries/bin/$machine-conda-linux-gnu-gcc CXX=$libraries/bin/$machine-conda-linux-gnu-g++
export MPICH_CC=$CC MPICH_CXX=$CXX

if [[ ! -f $petsc/lib/libslepc.so ]]; then
  fetch_source petsc 3.26.2 "$build/source/petsc"
  fetch_source slepc 3.26.1 "$build/source/slepc"
  (cd "$build/source/petsc" && python configure --prefix="$petsc" --with-cc=mpicc --with-cxx=0 --with-fc=0 \
    --with-debugging=0 --with-x=0 --with-single-library --with-blaslapack-lib="-L$libraries/lib -llapack -lblas" \
    --with-make-np="$(nproc)" --COPTFLAGS=-O2 && make all install)
  (cd "$build/source/slepc" && export PETSC_DIR=$petsc SLEPC_DIR=$PWD && python configure --prefix="$petsc" &&
    make all install)
fi

# The wheel will depend on this version of Arrow, and only the newest has wheels for the newest Python.
[[ -d $build/python/pyarrow ]] || python -m pip install --quiet --only-binary :all: --target "$build/python" pyarrow
# Old systems have an old C++ runtime. So each of our binaries hides a new one inside it, where Arrow cannot meet it,
# and no C++ library is linked that would need it. PETSc, which was therefore built without C++, leaves two macros open.
CMAKE_PREFIX_PATH=$libraries \
  CXXFLAGS="-DFMT_HEADER_ONLY -DPETSC_FUNCTION_NAME_CXX=__func__ -DPETSC_CXX_RESTRICT=__restrict" \
  LDFLAGS="-static-libstdc++ -Wl,--exclude-libs,libstdc++.a,--as-needed,--allow-shlib-undefined" \
  build_project -DPETSC_DIR="$petsc" -DTEMPORANK_PYARROW="$build/python/pyarrow" -DCMAKE_INSTALL_LIBDIR=lib
rm -rf "$build/installed" "$build/trial"
cmake --install "$build" --prefix "$build/installed" --strip >/dev/null
wheel=$(python "$root/src/packaging/wheel/assemble.py" "$build" "$dist")

python -m venv "$build/trial"
"$build/trial/bin/pip" install --quiet "$wheel"
"$root/tests/system/try_installed.sh" "$build/trial/bin" "$build/trial/bin/python"
echo "The wheel is $wheel, of $(du -m "$wheel" | cut -f 1) MB." >&2
