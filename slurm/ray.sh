#!/bin/bash
# A sweep on one Ray cluster that spans the allocation.
#   sbatch ray.sh comparison --sample 50 --out results
#SBATCH --job-name=pbs
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=16
#SBATCH --mem-per-cpu=1G
#SBATCH --hint=nomultithread
#SBATCH --time=12:00:00
set -eu

# Other users share these nodes and their network, so the cluster has a token and a port of its own.
RAY_AUTH_TOKEN=$(od -An -N32 -tx1 /dev/urandom | tr -d ' \n')
export RAY_AUTH_TOKEN RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0 RAY_worker_niceness=0
export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 NUMBA_NUM_THREADS=1
port=$((20000 + SLURM_JOB_ID % 10000))

address_of() { # the one that SLURM itself uses
    name=$(scontrol show node "$1" | sed -n 's/.*NodeAddr=\([^ ]*\).*/\1/p')
    getent ahostsv4 "$name" | awk 'NR == 1 { print $1 }'
}

# SLURM ends these steps when the script ends. `ray stop` would also end your other jobs on the same nodes.
start_ray() {
    srun --overlap --nodes=1 --ntasks=1 --nodelist="$1" --cpus-per-task="$SLURM_CPUS_PER_TASK" \
        ray start --block --node-ip-address="$(address_of "$1")" --num-cpus="$SLURM_CPUS_PER_TASK" \
        --object-store-memory=300000000 --min-worker-port=0 --max-worker-port=0 "${@:2}" >/dev/null &
}

head=$(address_of "$SLURMD_NODENAME"):$port
start_ray "$SLURMD_NODENAME" --head --port="$port" --include-dashboard=false --temp-dir="/tmp/pbs-ray-$SLURM_JOB_ID"
until ray health-check --address="$head" 2>/dev/null; do
    kill -0 $! # otherwise the head has failed, and has said why
    sleep 1
done
for node in $(scontrol show hostnames); do
    [ "$node" = "$SLURMD_NODENAME" ] || start_ray "$node" --address="$head"
done

pbs sweep "$@" --address "$head"
