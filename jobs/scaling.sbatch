#!/bin/bash
# Times the ranking of a synthetic network on 1, 2, 4, ... ranks, up to all that the job has, and writes
# scaling-JOB.csv. Strong scaling keeps the network at the given size, and weak scaling gives that size to each rank.
# The series starts at FIRST ranks if that is given, for a network that does not fit in fewer.
# usage: sbatch --ntasks=N scaling.sbatch strong|weak NODES CONTACTS [FIRST]
#SBATCH --job-name=temporank-scaling --time=02:00:00 --exclusive
set -euo pipefail
# Slurm runs a copy of this script, so ask it for the folder of the original, which holds common.sh.
: "${TEMPORANK_JOBS:=$(scontrol show job "$SLURM_JOB_ID" | sed -nE 's|^ *Command=(.*)/[^/]*\.sbatch.*|\1|p' | head -n 1)}"
# shellcheck source=jobs/common.sh
source "$TEMPORANK_JOBS/common.sh"

[[ $# -ge 3 && $1 =~ ^(strong|weak)$ ]] || fail "usage: sbatch scaling.sbatch strong|weak NODES CONTACTS [FIRST]"
prepare_job
# Drop the launcher's last word, the number of ranks, as each command below gives its own.
launcher=("${launcher[@]:0:${#launcher[@]}-1}")
tasks=$(count_tasks)
name=scaling-$SLURM_JOB_ID
trap 'rm -f "$name-contacts.h5"' EXIT
echo ranks,nodes,contacts,seconds,result >"$name.csv"
for ((ranks = ${4:-1}; ranks <= tasks; ranks *= 2)); do
  if [[ $1 == weak ]]; then factor=$ranks; else factor=1; fi
  read -r nodes contacts < <(awk "BEGIN { printf \"%.0f %.0f\n\", $2 * $factor, $3 * $factor }")
  if [[ $1 == weak || ! -e $name-contacts.h5 ]]; then
    "${launcher[@]}" "$tasks" "$TEMPORANK" generate --nodes "$nodes" --contacts "$contacts" -o "$name-contacts.h5"
  fi
  start=$(date +%s%3N)
  "${launcher[@]}" "$ranks" "$TEMPORANK" rank "$name-contacts.h5" --window 1h --densities none --top 0 \
    -o "$name-$ranks.h5" -log_view ":$name-$ranks.log"
  echo "$ranks,$nodes,$contacts,$(($(date +%s%3N) - start))e-3,$name-$ranks.h5" >>"$name.csv"
done
