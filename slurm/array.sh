#!/bin/bash
# Run a sweep as a job array. Each array task runs one shard, on a local Ray that stays on its node.
#   sbatch array.sh comparison --sample 50 --out results
#SBATCH --job-name=pbs
#SBATCH --array=1-10
#SBATCH --cpus-per-task=8
#SBATCH --mem-per-cpu=1G
#SBATCH --hint=nomultithread
#SBATCH --time=12:00:00
set -eu

shards=${SHARDS:-$SLURM_ARRAY_TASK_COUNT}
exec pbs sweep "$@" --shard "$SLURM_ARRAY_TASK_ID/$shards" --address local --workers "$SLURM_CPUS_PER_TASK"
