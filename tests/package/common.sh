# shellcheck shell=bash
# Sourced by the scripts of this folder. They work in a scratch folder, which goes when they end.
set -euo pipefail
# shellcheck disable=SC2034  # for those scripts
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

quietly() {
    "$@" >"$work/log" 2>&1 || { cat "$work/log" >&2 && return 1; }
}

# The strongest HbO in the image $1 is within the phantom's inclusion.
check_image() {
    awk -F, 'NR > 1 && $6 > top { top = $6; away = ($2 + 16) ^ 2 + ($3 - 10) ^ 2 }
             END { exit !(top > 1 && away < 81) }' "$1"
}

# Simulates and reconstructs the phantom with the programs in $1, in the new folder $2.
main_job() (
    PATH=$(realpath "$1"):$PATH
    model=(--mesh fine.msh --optodes optodes.csv --background background.csv)
    quietly dosi-phantom --spacing 6 --out "$2"
    cd "$2"
    quietly dosi-simulate "${model[@]}" --out reference.csv
    quietly dosi-simulate "${model[@]}" --image truth.csv --noise 0.002 --out data.csv
    quietly dosi-reconstruct "${model[@]/fine/mesh}" --data data.csv --reference reference.csv --out a
    check_image a.csv
)
