#!/bin/bash
# A run on GPU nodes that stops before the queue's limit, and goes back into the queue until it has its length.
#
#     sbatch --account=lab --time=12:00:00 examples/slurm.sh job.toml runs/villin
#
# Load your site's MPI and GPU modules, and activate the environment that has ptopt, before you submit.
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=4
#SBATCH --gpus-per-node=4
#SBATCH --cpus-per-task=2
#SBATCH --time=24:00:00
#SBATCH --requeue
#SBATCH --open-mode=append

set -euo pipefail # so that a run which fails is not queued again
job=$1 run=$2

wall_time=${WALL_TIME:-}
if [ -z "$wall_time" ]; then
  end=${SLURM_JOB_END_TIME:-$(SLURM_TIME_FORMAT=%s squeue --noheader --jobs="$SLURM_JOB_ID" --format=%e)}
  left=$((end - $(date +%s)))
  wall_time=$((left - (left < 9000 ? left / 10 : 900)))s # the rest is for a last commit and the report
fi

if [ -f "$run/checkpoint.nc" ]; then
  srun ptopt resume "$run" --wall-time "$wall_time"
else
  srun ptopt run "$job" --out "$run" --wall-time "$wall_time"
fi

status=$(ptopt status "$run" --json)
if [[ $status != *'"status": "finished"'* ]]; then
  scontrol requeue "$SLURM_JOB_ID" # a new sbatch would lose the options that this one was given
fi
