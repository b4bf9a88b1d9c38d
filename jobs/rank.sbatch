#!/bin/bash
# Runs `temporank rank` with a checkpoint, so that the job resumes after its time limit or a pre-emption.
# usage: sbatch [SBATCH OPTION...] rank.sbatch CONFIG [TEMPORANK OPTION...]
#SBATCH --job-name=temporank --time=01:00:00
#SBATCH --signal=B:USR1@300 --requeue --open-mode=append
set -euo pipefail
# Slurm runs a copy of this script, so ask it for the folder of the original, which holds common.sh.
: "${TEMPORANK_JOBS:=$(scontrol show job "$SLURM_JOB_ID" | sed -nE 's|^ *Command=(.*)/[^/]*\.sbatch.*|\1|p' | head -n 1)}"
# shellcheck source=jobs/common.sh
source "$TEMPORANK_JOBS/common.sh"

(($# >= 1)) || fail "usage: sbatch rank.sbatch CONFIG [OPTION...]"
prepare_job
rank_resumably "$@"
