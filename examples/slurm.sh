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

# If sbatch was typed in an interactive job, srun would ask for that job's cores, and fail.
if [ -n "${SLURM_STEP_ID:-}" ]; then unset "${!SLURM_CPU_BIND@}"; fi

progress() { ptopt status "$run" --json | grep -E '"(status|cycles)":'; }
if before=$(progress 2>/dev/null); then
  command=(resume "$run")
else
  command=(run "$job" --out "$run")
fi

end=${SLURM_JOB_END_TIME:-$(SLURM_TIME_FORMAT=%s squeue --noheader --jobs="$SLURM_JOB_ID" --format=%e)}
if [ -n "${WALL_TIME:-}" ]; then
  command+=(--wall-time "$WALL_TIME")
elif [[ $end == [0-9]* ]]; then # else the job has no time limit
  left=$((end - $(date +%s)))
  command+=(--wall-time "$((left - (left < 9000 ? left / 10 : 900)))s") # the rest is for a last commit and the report
fi

srun ptopt "${command[@]}"

after=$(progress)
if [[ $after == *'"finished"'* ]]; then
  exit 0
elif [ "$after" = "$before" ]; then
  echo "This job brought the run no further, and another would not either. Give it more time." >&2
  exit 1
fi
scontrol requeue "$SLURM_JOB_ID" # a new sbatch would lose the options that this one was given
