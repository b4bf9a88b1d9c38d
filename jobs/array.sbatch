#!/bin/bash
# Ranks in a job array, with one task for each pair of a q and a window. The results are named
# temporank-WINDOW-qQ.h5 and .csv. Each task saves checkpoints and resumes, as rank.sbatch does.
# usage: sbatch --array=0-5 array.sbatch CONFIG 0.1,0.5,0.9 1h,1d [TEMPORANK OPTION...]
#SBATCH --job-name=temporank-array --time=01:00:00 --output=slurm-%A_%a.out
#SBATCH --signal=B:USR1@300 --requeue --open-mode=append
set -euo pipefail
# Slurm runs a copy of this script, so ask it for the folder of the original, which holds common.sh.
: "${TEMPORANK_JOBS:=$(scontrol show job "$SLURM_JOB_ID" | sed -nE 's|^ *Command=(.*)/[^/]*\.sbatch.*|\1|p' | head -n 1)}"
# shellcheck source=jobs/common.sh
source "$TEMPORANK_JOBS/common.sh"

(($# >= 3)) || fail "usage: sbatch --array=0-N array.sbatch CONFIG Q,Q... WINDOW,WINDOW... [OPTION...]"
IFS=, read -ra qs <<<"$2"
IFS=, read -ra windows <<<"$3"
tasks=$((${#qs[@]} * ${#windows[@]}))
# Outside an array there is no task number, so take one that fails the check below.
task=${SLURM_ARRAY_TASK_ID:-$tasks}
((task < tasks)) || fail "these lists need --array=0-$((tasks - 1))"
q=${qs[task % ${#qs[@]}]}
window=${windows[task / ${#qs[@]}]}
name=temporank-$window-q$q
prepare_job
rank_resumably "$1" -q "$q" --window "$window" -o "$name.h5" --csv "$name.csv" "${@:4}"
