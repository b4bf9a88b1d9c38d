#!/bin/bash
# Submits a job with the account and partition of site.sh, and prints its number.
set -euo pipefail
# shellcheck source=jobs/common.sh
source "$(dirname "$0")/common.sh"

usage="usage: submit.sh [--SBATCH-OPTION=VALUE...] JOB
  rank CONFIG [OPTION...]                            one run
  array CONFIG Q,Q... WINDOW,WINDOW... [OPTION...]   a task for each q and window
  convert-then-rank CONFIG CONTACTS.h5 [OPTION...]   two jobs; the second waits for the first
  scaling strong|weak NODES CONTACTS [FIRST]         timings on 1, 2, 4, ... ranks"

options=(--parsable ${TEMPORANK_ACCOUNT:+"--account=$TEMPORANK_ACCOUNT"}
  ${TEMPORANK_PARTITION:+"--partition=$TEMPORANK_PARTITION"})
size=--ntasks=2 # A default here would beat the user's --nodes and --ntasks-per-node, so any such option drops it.
while [[ ${1:-} == -* ]]; do
  [[ ! $1 =~ ^(-[nN]|--nodes|--ntasks) ]] || size=
  [[ $1 != --help && $1 != -h ]] || { echo "$usage" && exit; }
  options+=("$1")
  shift
done
options+=(${size:+"$size"})
(($# >= 2)) || fail "$usage"
job=$1
shift
[[ $job == scaling || -r $1 ]] || fail "cannot read the config file '$1'"

case $job in
  rank | scaling)
    sbatch "${options[@]}" "$TEMPORANK_JOBS/$job.sbatch" "$@"
    ;;
  array)
    (($# >= 3)) || fail "$usage"
    IFS=, read -ra qs <<<"$2"
    IFS=, read -ra windows <<<"$3"
    sbatch "--array=0-$((${#qs[@]} * ${#windows[@]} - 1))" "${options[@]}" "$TEMPORANK_JOBS/array.sbatch" "$@"
    ;;
  convert-then-rank)
    (($# >= 2)) || fail "$usage"
    # With --parsable, sbatch prints NUMBER or NUMBER;CLUSTER, and the dependency needs only the number.
    first=$(sbatch "${options[@]}" "$TEMPORANK_JOBS/convert.sbatch" "$1" "$2")
    echo "$first"
    sbatch "${options[@]}" "--dependency=afterok:${first%%;*}" --kill-on-invalid-dep=yes \
      "$TEMPORANK_JOBS/rank.sbatch" "$@"
    ;;
  *) fail "$usage" ;;
esac
