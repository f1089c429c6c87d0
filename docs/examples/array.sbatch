#!/bin/bash
# One script for both steps. As a job array it does one shard; as a plain job it merges.
#
#     shards=$(sbatch --parsable --array=1-8 array.sbatch INPUT DIR [OPTION...])
#     sbatch --dependency=afterany:"$shards" array.sbatch INPUT DIR
#
# Submit it from the environment in which enterprise-outliers is installed, or activate that below.
#SBATCH --job-name=outliers
#SBATCH --cpus-per-task=1
#SBATCH --mem-per-cpu=2G
#SBATCH --time=01:00:00
#SBATCH --requeue
set -euo pipefail

if [[ -n ${SLURM_ARRAY_TASK_ID:-} ]]; then
    # To repeat one shard of eight: SHARDS=8 sbatch --array=3 ...
    step=(--shard "$SLURM_ARRAY_TASK_ID/${SHARDS:-$SLURM_ARRAY_TASK_COUNT}")
else
    step=(--merge)
fi
exec enterprise-outliers batch "$1" --out "$2" "${step[@]}" "${@:3}"
