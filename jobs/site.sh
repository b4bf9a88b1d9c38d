# shellcheck shell=bash
# Your cluster's settings, for all job scripts. Edit this file, or a copy whose path is in TEMPORANK_SITE.
# Variables from the environment win.

# For submit.sh; empty means the cluster's default.
: "${TEMPORANK_ACCOUNT:=}"
: "${TEMPORANK_PARTITION:=}"

# Loaded in each job, such as "gcc openmpi petsc slepc hdf5".
: "${TEMPORANK_MODULES:=}"

# mpirun, or srun for `srun --mpi=pmix`.
: "${TEMPORANK_LAUNCHER:=mpirun}"

# The program; empty means the one that was built or installed with these scripts.
: "${TEMPORANK:=}"

# How often a job may requeue itself.
: "${TEMPORANK_MAX_REQUEUES:=20}"
