#!/bin/bash
# Gets what is missing, with or without root, builds, and ranks a small synthetic phone network on 2 ranks.
# usage: jobs/quickstart.sh [CMAKE OPTION...]
set -euo pipefail
# shellcheck source=jobs/setup.sh
source "$(dirname "$0")/setup.sh"

build_with "${build_packages[*]} ${plot_packages[*]}" "$@"
allow_mpirun_anywhere

mkdir -p "$build/example"
cd "$build/example"
../bin/temporank generate --config "$root/config/example-network.toml"
mpirun -n 2 ../bin/temporank rank --config "$root/config/example.toml"
../bin/temporank plot example.h5 -o example.png || echo "The figure is left out." >&2
echo "The contacts, the result and the figure are in $PWD; the program is $build/bin/temporank." >&2
