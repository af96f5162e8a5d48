#!/bin/sh
# One shard of a sweep. Submit an array that counts from 0, with the arguments of `regenet sweep`:
#
#   sbatch --array=0-15 examples/sweep.sbatch model.stpn --vary d=0.01:1:0.001 --out study
#   sbatch --array=3,7 examples/sweep.sbatch model.stpn --vary d=0.01:1:0.001 --out study    # a retry
#   regenet sweep model.stpn --vary d=0.01:1:0.001 --out study --collect --format csv
#
# The first array fixes the number of shards, which is kept beside the folder, here in `study.shards`. SHARDS in the
# environment overrides it. Each shard takes many points, so the indices can stay below the cluster's MaxArraySize.
# The folder must be on a file system that all the nodes share. Submitting again computes only what is missing.
#SBATCH --job-name=regenet-sweep
#SBATCH --cpus-per-task=1
#SBATCH --output=regenet-%A-%a.log
#SBATCH --requeue
set -eu
record= previous=
for argument in "$@"; do
    case "$previous:$argument" in
        --out:*) record="${argument%/}.shards" ;;
        *:--out=*) argument="${argument#--out=}" && record="${argument%/}.shards" ;;
    esac
    previous="$argument"
done

# SLURM_ARRAY_TASK_COUNT counts the tasks of this submission, so it is the number of shards only in a whole array.
last=$((SLURM_ARRAY_TASK_COUNT - 1))
if [ -z "${SHARDS:-}" ] && [ -s "$record" ]; then
    SHARDS=$(cat "$record")
elif [ -z "${SHARDS:-}" ]; then
    if [ "${SLURM_ARRAY_TASK_MAX:-$last}" -ne "$last" ] || [ "$SLURM_ARRAY_TASK_ID" -gt "$last" ]; then
        echo "error: this array is not 0-$last, so set SHARDS to the number of shards" >&2
        exit 2
    fi
    SHARDS=$SLURM_ARRAY_TASK_COUNT
fi
if [ -n "$record" ] && [ ! -s "$record" ]; then
    mkdir -p "$(dirname "$record")"
    echo "$SHARDS" >"$record.$SLURM_ARRAY_TASK_ID" && mv "$record.$SLURM_ARRAY_TASK_ID" "$record"
fi
if [ "$SLURM_ARRAY_TASK_ID" -ge "$SHARDS" ]; then
    echo "note: the sweep has $SHARDS shards, so task $SLURM_ARRAY_TASK_ID has nothing to do" >&2
    exit 0
fi
exec "${REGENET:-regenet}" sweep "$@" --shard "$SLURM_ARRAY_TASK_ID/$SHARDS" --threads "${SLURM_CPUS_PER_TASK:-1}"
