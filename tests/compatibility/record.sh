#!/usr/bin/env bash
# Records what a release does with the command lines in its folder: record.sh BINARY FOLDER
set -euf -o pipefail
binary=$(realpath "$1")
release=$(realpath "$2")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

cd "$release"
rm -rf outputs sweeps
mkdir outputs sweeps
for extension in stpn xpn PNPRO; do
    "$binary" convert models/queue.stpn "models/converted.$extension"
done
cp -R models/. "$scratch"
cd "$scratch"

# Runs the arguments after a name and a status, requires that status, and keeps any JSON or CSV under the name.
record() {
    local name=$1 expected=$2 status=0
    shift 2
    "$binary" "$@" >stdout 2>stderr </dev/null || status=$?
    if [ "$status" != "$expected" ]; then
        echo "$name: the exit status is $status, not $expected" >&2
        cat stderr >&2
        is_wrong=1
    fi
    if [[ "$*" =~ --format\ (json|csv) ]]; then
        cp stdout "$release/outputs/$name.${BASH_REMATCH[1]}"
    fi
}

lines() {
    grep -v -e '^#' -e '^$' "$release/$1"
}

is_wrong=0
while read -r -a words; do
    record "${words[@]}"
done < <(lines commands.txt)

while read -r -a words; do
    "$binary" "${words[@]:2}" --shard 0/2 --out "${words[0]}" >/dev/null 2>&1
    cp -R "${words[0]}" "$release/sweeps"
    record "${words[@]}" --out "${words[0]}"
done < <(lines sweeps.txt)

for command in $("$binary" --help | awk '/^Commands:/ { on = 1 } /^$/ { on = 0 } on && /^  [a-z]/ && $1 != "help" { print $1 }'); do
    flags=$("$binary" "$command" --help | grep -oE '^ {2,6}(-[a-zA-Z], )?--[a-z-]+' | tr -d ,)
    echo "$command" $flags
done >"$release/flags.txt"
exit "$is_wrong"
