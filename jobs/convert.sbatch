#!/bin/bash
# Parses the input that a config file names into a contact file, which later jobs load faster.
# usage: sbatch [SBATCH OPTION...] convert.sbatch CONFIG CONTACTS.h5
#SBATCH --job-name=temporank-convert --time=01:00:00
set -euo pipefail
# Slurm runs a copy of this script, so ask it for the folder of the original, which holds common.sh.
: "${TEMPORANK_JOBS:=$(scontrol show job "$SLURM_JOB_ID" | sed -nE 's|^ *Command=(.*)/[^/]*\.sbatch.*|\1|p' | head -n 1)}"
# shellcheck source=jobs/common.sh
source "$TEMPORANK_JOBS/common.sh"

(($# == 2)) || fail "usage: sbatch convert.sbatch CONFIG CONTACTS.h5"
prepare_job
"${launcher[@]}" "$TEMPORANK" convert --config "$1" -o "$2"
