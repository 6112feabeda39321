#!/bin/sh
# Prints the coverage table of docs/profile.md: both kinds of interval for the CES parameter phi.
# usage, from the repository's root: sh bench/coverage/profile.sh KFEST PEOPLE REPLICATES CASE...
set -eu
kfest=$1 people=$2 replicates=$3
shift 3
scratch=$(mktemp -d)
trap 'rm -r "$scratch"' EXIT
phi='^transition,0,skill,phi,'

echo '| case | φ | fits | interval | covers | lies below | lies above | has an open end |'
echo '| --- | --- | --- | --- | --- | --- | --- | --- |'
for name in "$@"; do
	model=bench/coverage/${name%-*}.yaml params=bench/coverage/$name.params.csv
	for seed in $(seq "$replicates"); do
		"$kfest" simulate "$model" --params "$params" -n "$people" --seed "$seed" --quiet >"$scratch/data.csv"
		# A sample counts only if both commands trust their result.
		if "$kfest" estimate "$model" "$scratch/data.csv" --approximation-check=false --out "$scratch/fit" 2>/dev/null &&
			"$kfest" profile "$scratch/fit" --rows period=0,name2=phi >"$scratch/profile.csv" 2>/dev/null; then
			echo "$(grep "$phi" "$scratch/fit/estimates.csv" | cut -d, -f7,8),$(grep "$phi" "$scratch/profile.csv" | cut -d, -f6,7)"
		fi
	done | awk -F, -v name="$name" -v truth="$(grep "$phi" "$params" | cut -d, -f5)" '
		{
			for (k = 0; k < 2; k++) {
				lower = $(2 * k + 1); upper = $(2 * k + 2)
				below[k] += upper != "" && upper < truth + 0; above[k] += lower != "" && lower > truth + 0; open[k] += lower == "" || upper == ""
			}
		}
		END {
			for (k = 0; k < 2; k++)
				printf "| %s | %g | %d | %s | %.3f | %.3f | %.3f | %.3f |\n", name, truth, NR, k ? "likelihood" : "± 1.96 errors",
					1 - (below[k] + above[k]) / NR, below[k] / NR, above[k] / NR, open[k] / NR
		}'
done
