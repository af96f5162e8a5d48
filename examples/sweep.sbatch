#!/bin/sh
# One shard of a sweep. Submit an array that counts from 0, with the arguments of `regenet sweep`:
#
#   sbatch --array=0-15 examples/sweep.sbatch model.stpn --vary d=0.01:1:0.001 --out study
#   regenet sweep model.stpn --vary d=0.01:1:0.001 --out study --collect --format csv
#
# The folder must be on a file system that all the nodes share. Submitting again computes only what is missing.
#SBATCH --job-name=regenet-sweep
#SBATCH --cpus-per-task=1
#SBATCH --output=regenet-%A-%a.log
#SBATCH --requeue
set -eu
exec "${REGENET:-regenet}" sweep "$@" \
    --shard "$SLURM_ARRAY_TASK_ID/$SLURM_ARRAY_TASK_COUNT" --threads "${SLURM_CPUS_PER_TASK:-1}"
