# shellcheck shell=bash
# Your cluster's settings, for all job scripts. Edit this file, or a copy whose path is in TEMPORANK_SITE.
# A variable that is set in the environment overrides its value here.

# The account and partition that submit.sh asks for. Empty means the cluster's default.
: "${TEMPORANK_ACCOUNT:=}"
: "${TEMPORANK_PARTITION:=}"

# The modules that each job loads, such as "gcc openmpi petsc slepc hdf5".
: "${TEMPORANK_MODULES:=}"

# How to start the ranks: mpirun, or srun, which stands for `srun --mpi=pmix`.
: "${TEMPORANK_LAUNCHER:=mpirun}"

# The path of the program. Empty means the one that was built or installed with these scripts.
: "${TEMPORANK:=}"

# The most times that a job may requeue itself.
: "${TEMPORANK_MAX_REQUEUES:=20}"
