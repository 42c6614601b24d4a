#!/bin/bash
# One solve for each value of a parameter, here lambda.
#
#   sbatch array.sbatch PROBLEM [flags]
#
#SBATCH --job-name=perp-lambda
#SBATCH --array=0-3
#SBATCH --cpus-per-task=1
#SBATCH --time=01:00:00
set -u

values=(0.25 0.5 0.75 1)
lambda=${values[SLURM_ARRAY_TASK_ID]}

# With exec, the signal at the time limit reaches perp; submitting again resumes.
exec perp solve "$@" --set "lambda=$lambda" --checkpoint "lambda-$lambda.checkpoint" --json >"lambda-$lambda.json"
