#!/bin/bash
# A solve that outlasts its time limit or is pre-empted: it saves itself, goes back
# into the queue, and resumes.
#
#   sbatch requeue.sbatch PROBLEM [flags]
#
#SBATCH --job-name=perp
#SBATCH --cpus-per-task=8
#SBATCH --time=04:00:00
#SBATCH --signal=USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append
set -u

# Slurm signals the job's steps, so perp must run under srun. A requeued job keeps its id.
name=perp-$SLURM_JOB_ID
srun --cpus-per-task="$SLURM_CPUS_PER_TASK" \
  perp solve "$@" --checkpoint "$name.checkpoint" --out "$name.npy" --json >"$name.json"
status=$?

if [ "$status" -eq 75 ]; then
  scontrol requeue "$SLURM_JOB_ID"
fi
exit "$status"
