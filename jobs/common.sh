# shellcheck shell=bash
# The job scripts source this file. It loads the site's settings, finds the program, and defines the functions that
# launch it.
TEMPORANK_JOBS=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
export TEMPORANK_JOBS
# shellcheck source=jobs/site.sh
source "${TEMPORANK_SITE:-$TEMPORANK_JOBS/site.sh}"

# Unless TEMPORANK names the program, look in a checkout's build, then in the installation that holds these scripts, and
# then on the PATH.
for place in "$TEMPORANK_JOBS/../build/bin" "$TEMPORANK_JOBS/../../../bin"; do
  if [[ -z ${TEMPORANK:-} && -x $place/temporank ]]; then TEMPORANK=$place/temporank; fi
done
: "${TEMPORANK:=temporank}"

fail() {
  echo "error: $*" >&2
  exit 2
}

# Prints the number of tasks that the job has. Slurm sets SLURM_NTASKS only for some ways of asking for them, and always
# lists them by node, as in 4(x3),2.
count_tasks() {
  local list=${SLURM_TASKS_PER_NODE:-1}
  list=${list//(x/*(}
  echo "${SLURM_NTASKS:-$((${list//,/+}))}"
}

# Loads the site's modules, and sets the array `launcher` to the command that starts the ranks. Its last word is the
# number of ranks.
prepare_job() {
  local modules
  read -ra modules <<<"${TEMPORANK_MODULES:-}"
  if ((${#modules[@]} > 0)); then
    set +u
    module load "${modules[@]}"
    set -u
  fi
  case ${TEMPORANK_LAUNCHER:-mpirun} in
    mpirun)
      launcher=(mpirun -n "$(count_tasks)")
      # A launcher beside the program is that of its own MPI, as after a build without root.
      [[ ! -x ${TEMPORANK%/*}/mpirun ]] || launcher[0]=${TEMPORANK%/*}/mpirun
      ;;
    srun) launcher=(srun --mpi=pmix --kill-on-bad-exit=0 -n "$(count_tasks)") ;;
    *) fail "TEMPORANK_LAUNCHER is '$TEMPORANK_LAUNCHER'; it must be mpirun or srun" ;;
  esac
}

# usage: rank_resumably CONFIG [OPTION...]
# Runs `temporank rank --config CONFIG OPTION...` with a checkpoint, which is named after the job unless the config file
# names one. Slurm warns only the batch shell of the time limit, with SIGUSR1, so this passes the signal on, and
# requeues the job once the checkpoint is saved. SIGTERM also makes the program save, but does not requeue the job here.
rank_resumably() {
  local config=$1 saved=temporank-$SLURM_JOB_ID checkpoint=() warned=0 status=0 child job
  shift
  [[ -r $config ]] || fail "cannot read the config file '$config'"
  grep -qE '^\s*checkpoint\s*=' "$config" || checkpoint=(--checkpoint "$saved-q{q}.checkpoint")
  trap 'warned=1; kill -USR1 "${child:-}" 2>/dev/null || true' USR1
  trap 'kill -USR1 "${child:-}" 2>/dev/null || true' TERM
  "${launcher[@]}" "$TEMPORANK" rank --config "$config" "${checkpoint[@]}" "$@" &
  child=$!
  # A trapped signal ends `wait` early, so wait again until the launcher has exited.
  while kill -0 "$child" 2>/dev/null; do wait "$child" || true; done
  wait "$child" || status=$?

  # Bad input (status 2) and a missed tolerance (status 3) would only happen again, so they are not requeued.
  if ((status == 0)); then
    rm -f -- "$saved"-q*.checkpoint
  elif ((warned && status != 2 && status != 3)); then
    ((${SLURM_RESTART_COUNT:-0} < ${TEMPORANK_MAX_REQUEUES:-20})) ||
      fail "the job was requeued $SLURM_RESTART_COUNT times; submit it with a longer --time"
    # The last task of an array has the id of the whole array, so a task is named by its index.
    job=${SLURM_ARRAY_JOB_ID:+${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID}
    echo "requeueing job ${job:=$SLURM_JOB_ID}" >&2
    scontrol requeue "$job"
  fi
  return "$status"
}
