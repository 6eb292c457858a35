#!/bin/bash
# A run on GPU nodes that stops before the queue's limit, and submits itself again until it has its length.
#
#     sbatch examples/slurm.sh job.toml runs/villin
#
# Load your site's MPI and GPU modules, and activate the environment that has ptopt, before you submit.
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=4
#SBATCH --gpus-per-node=4
#SBATCH --cpus-per-task=2
#SBATCH --time=24:00:00

set -euo pipefail # so that a run which fails is not submitted again
job=$1 run=$2
wall_time=${WALL_TIME:-23:45:00} # the limit above, less the time for a last commit and the report

if [ -f "$run/checkpoint.nc" ]; then
  srun ptopt resume "$run" --wall-time "$wall_time"
else
  srun ptopt run "$job" --out "$run" --wall-time "$wall_time"
fi

status=$(ptopt status "$run" --json)
if [[ $status != *'"status": "finished"'* ]]; then
  sbatch "$0" "$job" "$run"
fi
