#!/bin/bash
# Run a sweep on one Ray cluster that spans all nodes of the allocation.
#   sbatch ray.sh comparison --sample 50 --out results
#SBATCH --job-name=pbs
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=16
#SBATCH --mem-per-cpu=1G
#SBATCH --hint=nomultithread
#SBATCH --time=12:00:00
set -eu

# Other users share these nodes and their network, so the cluster gets its own token and port.
RAY_AUTH_TOKEN=$(od -An -N32 -tx1 /dev/urandom | tr -d ' \n')
export RAY_AUTH_TOKEN RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0 RAY_worker_niceness=0
export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 NUMBA_NUM_THREADS=1
port=$((20000 + SLURM_JOB_ID % 10000))

# Print the IP address that SLURM itself uses for a node.
address_of() {
    name=$(scontrol show node "$1" | sed -n 's/.*NodeAddr=\([^ ]*\).*/\1/p')
    getent ahostsv4 "$name" | awk 'NR == 1 { print $1 }'
}

# Start Ray on a node as a job step, which SLURM stops when this script ends.
# Do not use `ray stop`, because it would also stop your other jobs on the same nodes.
start_ray() {
    srun --overlap --nodes=1 --ntasks=1 --nodelist="$1" --cpus-per-task="$SLURM_CPUS_PER_TASK" \
        ray start --block --node-ip-address="$(address_of "$1")" --num-cpus="$SLURM_CPUS_PER_TASK" \
        --object-store-memory=300000000 --min-worker-port=0 --max-worker-port=0 "${@:2}" >/dev/null &
}

head=$(address_of "$SLURMD_NODENAME"):$port
start_ray "$SLURMD_NODENAME" --head --port="$port" --include-dashboard=false --temp-dir="/tmp/pbs-ray-$SLURM_JOB_ID"
until ray health-check --address="$head" 2>/dev/null; do
    kill -0 $! # Exit if the head has died. It has already printed the reason.
    sleep 1
done
for node in $(scontrol show hostnames); do
    [ "$node" = "$SLURMD_NODENAME" ] || start_ray "$node" --address="$head"
done

pbs sweep "$@" --address "$head"
