#!/bin/sh
# Prints the coverage tables of docs/studies.md.
# usage, from the repository's root: sh bench/coverage/run.sh KFEST PEOPLE REPLICATES CASE...
# FLAGS, if set, go to montecarlo. A case is the name of a parameter file here; up to any hyphen, it names the model.
set -eu
kfest=$1 people=$2 replicates=$3
shift 3

echo '| case | parameter of skill | truth | bias ± Monte Carlo error | sd | mean std. error | coverage |'
echo '| --- | --- | --- | --- | --- | --- | --- |'
for name in "$@"; do
	table=$("$kfest" montecarlo "bench/coverage/${name%-*}.yaml" --params "bench/coverage/$name.params.csv" \
		-n "$people" --replicates "$replicates" ${FLAGS:-})
	echo "$table" | awk -F, -v name="$name" '
		$15 != "free" { next }
		$3 == "skill" && ($1 == "transition" || $1 == "shock_sds") {
			printf "| %s | `%s` | %g | %+.4f ± %.4f | %.4f | %.4f | %.3f |\n", name, $1 == "transition" ? $4 : $1, $5, $7, $8, $9, $11, $12
			next
		}
		{ others++; sum += $12; if (others == 1 || $12 < lowest) lowest = $12 }
		END { printf "| %s | the %d other free parameters | | | | | mean %.3f, lowest %.3f |\n", name, others, sum / others, lowest }'
done
