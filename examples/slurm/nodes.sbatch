#!/bin/bash
# Scenarios shared among nodes: one rank on each, with threads. perp must be built
# with -tags mpi, and the folder must be on a file system that the nodes share.
#
#   sbatch nodes.sbatch PROBLEM [flags]
#
#SBATCH --job-name=perp-nodes
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=32
#SBATCH --time=01:00:00
#SBATCH --signal=USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append
set -u

# srun --mpi=list shows what the site offers; it must suit the MPI that perp was built with.
name=perp-$SLURM_JOB_ID
srun --mpi="${SLURM_MPI_TYPE:-pmix}" --cpus-per-task="$SLURM_CPUS_PER_TASK" \
  perp solve "$@" --checkpoint "$name.checkpoint" --out "$name.npy" --json >"$name.json"
status=$?

if [ "$status" -eq 75 ]; then
  scontrol requeue "$SLURM_JOB_ID"
fi
exit "$status"
