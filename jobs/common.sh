# shellcheck shell=bash
# Sourced by the job scripts: the site's settings, and launching with checkpoints.
TEMPORANK_JOBS=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
export TEMPORANK_JOBS
# shellcheck source=jobs/site.sh
source "${TEMPORANK_SITE:-$TEMPORANK_JOBS/site.sh}"

for place in "$TEMPORANK_JOBS/../build/bin" "$TEMPORANK_JOBS/../../../bin"; do
  if [[ -z ${TEMPORANK:-} && -x $place/temporank ]]; then TEMPORANK=$place/temporank; fi
done
: "${TEMPORANK:=temporank}"

fail() {
  echo "error: $*" >&2
  exit 2
}

# Loads the modules, and sets `launcher`.
prepare_job() {
  local modules
  read -ra modules <<<"${TEMPORANK_MODULES:-}"
  if ((${#modules[@]} > 0)); then
    set +u
    module load "${modules[@]}"
    set -u
  fi
  case ${TEMPORANK_LAUNCHER:-mpirun} in
    mpirun) launcher=(mpirun -n "${SLURM_NTASKS:-1}") ;;
    srun) launcher=(srun --mpi=pmix --kill-on-bad-exit=0 -n "${SLURM_NTASKS:-1}") ;;
    *) fail "TEMPORANK_LAUNCHER is '$TEMPORANK_LAUNCHER'; it must be mpirun or srun" ;;
  esac
}

# Runs `temporank rank --config CONFIG OPTION...` with a checkpoint. Slurm warns only the batch shell of the
# time limit, so this passes the signal on, and requeues the job once the checkpoint is saved.
rank_resumably() {
  local config=$1 saved=temporank-$SLURM_JOB_ID checkpoint=() warned=0 status=0 child
  shift
  [[ -r $config ]] || fail "cannot read the config file '$config'"
  grep -qE '^\s*checkpoint\s*=' "$config" || checkpoint=(--checkpoint "$saved-q{q}.checkpoint")
  trap 'warned=1; kill -USR1 "${child:-}" 2>/dev/null || true' USR1
  trap 'kill -USR1 "${child:-}" 2>/dev/null || true' TERM
  "${launcher[@]}" "$TEMPORANK" rank --config "$config" "${checkpoint[@]}" "$@" &
  child=$!
  while kill -0 "$child" 2>/dev/null; do wait "$child" || true; done # a signal ends a wait early
  wait "$child" || status=$?

  if ((status == 0)); then
    rm -f -- "$saved"-q*.checkpoint
  elif ((warned && status != 2 && status != 3)); then
    ((${SLURM_RESTART_COUNT:-0} < ${TEMPORANK_MAX_REQUEUES:-20})) ||
      fail "the job was requeued $SLURM_RESTART_COUNT times; submit it with a longer --time"
    echo "requeueing job $SLURM_JOB_ID" >&2
    scontrol requeue "$SLURM_JOB_ID"
  fi
  return "$status"
}
