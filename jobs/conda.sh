#!/bin/bash
# Builds the conda packages into build/dist/conda. It then installs each in a new environment, and ranks with it.
# usage: jobs/conda.sh [openmpi|mpich]...
set -euo pipefail
# shellcheck source=jobs/setup.sh
source "$(dirname "$0")/setup.sh"

(($# > 0)) || set -- openmpi mpich
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
create_environment "$work/tools" rattler-build patchelf
for mpi; do
  PATH=$work/tools/bin:$PATH rattler-build build --recipe "$root/src/packaging/conda" --variant "mpi=$mpi" \
    --channel conda-forge --output-dir "$work/output"
  mkdir -p "$build/dist/conda"
  cp -r "$work"/output/{noarch,linux-*} "$build/dist/conda"
  create_environment "$work/$mpi" --channel "$build/dist/conda" "temporank=*=mpi_${mpi}_*"
  "$root/tests/system/try_installed.sh" "$work/$mpi/bin" "$work/$mpi/bin/python"
done
echo "The packages are in $build/dist/conda." >&2
