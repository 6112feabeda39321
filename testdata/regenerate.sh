#!/bin/sh
# Simulates each example's data from its parameters, rounded as real data would be.
# usage, from the repository's root: sh testdata/regenerate.sh KFEST
set -eu
kfest=$1

# simulate NAME MISSING FIRST_MEASURE LABEL [FLAG...]
# Blanks the share MISSING of the columns from FIRST_MEASURE on. LABEL is an awk
# statement that renames the period.
simulate() {
	name=$1 missing=$2 first=$3 label=$4
	shift 4
	"$kfest" simulate "configs/$name.yaml" --params "testdata/$name.params.csv" --quiet "$@" |
		awk -F, -v OFS=, -v missing="$missing" -v first="$first" '
			BEGIN { state = 1 }
			NR > 1 {
				for (i = 1; i <= NF; i++) {
					if ($i ~ /\./) $i = sprintf("%.5g", $i)
					state = state * 16807 % 2147483647
					if (i >= first && state / 2147483647 < missing) $i = ""
				}
				'"$label"'
			}
			{ print }' >"testdata/$name.csv"
}

simulate skills 0.08 5 '$2 = 4 + 2 * $2' -n 1500 --draw 'income=normal(0,1)' --draw-once 'girl=bernoulli(0.5)'
simulate level 0.03 2 '$1 += 1871; if ($2 != "") $2 += 800' --periods 150
simulate arma 0 2 '' --periods 400
simulate seasonal 0.02 3 '$1 = 1976 + int($1 / 4) "Q" $1 % 4 + 1; if ($3 != "") $3 += 500' --periods 200 --draw 'price=uniform(8,12)'
simulate carts 0.1 5 '' -n 12 --periods 50 --draw 'dt=uniform(0.5,1.5)' --draw 'push=normal(0,1)'
simulate pendulum 0.05 2 '' --periods 300
simulate survey 0.05 3 '$2 = 4 + 2 * $2' -n 1000
simulate trial 0.05 6 '$2 = 2 + $2' -n 1200 --draw-once 'treated=bernoulli(0.5)' --draw 'price=normal(0,1)' --draw-once 'rural=bernoulli(0.4)'
