#!/bin/bash
# Gets what is missing, with or without root, builds with the tests, and runs them.
# usage: jobs/test.sh [-D CMAKE OPTION...] [CTEST OPTION...]
set -euo pipefail
# shellcheck source=jobs/setup.sh
source "$(dirname "$0")/setup.sh"

options=(-DTEMPORANK_TESTS=ON)
while [[ ${1:-} == -D?* ]]; do
  options+=("$1")
  shift
done
build_with "${build_packages[*]} ${plot_packages[*]} ${test_packages[*]}" "${options[@]}"
ctest --test-dir "$build" --parallel 2 --output-on-failure --no-tests=error "$@"
