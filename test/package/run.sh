#!/bin/sh
# Builds the Linux archive and runs go install in a fresh clone of HEAD, deletes the
# clone, and runs the main example with each binary in an empty folder.
set -eu
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
commit=$(git rev-parse HEAD)
git clone --quiet . "$work/clone"
(
	cd "$work/clone"
	make --no-print-directory dist TARGETS="linux/$(go env GOARCH)"
	(cd dist && sha256sum --check SHA256SUMS)
	tar -xzf dist/*.tar.gz -C "$work"
	GOBIN="$work/installed" go install -buildvcs=true ./cmd/kfest
)
rm -rf "$work/clone"
test -s "$work"/kfest-*/licenses/gonum.org/v1/gonum/LICENSE
for kfest in "$work"/kfest-*/kfest "$work/installed/kfest"; do
	cd "$(mktemp -d "$work/empty.XXXXXX")"
	"$kfest" --version | grep "commit $commit"
	"$kfest" example skills . --quiet
	"$kfest" estimate model.yaml data.csv --out fit --quiet
	"$kfest" report fit --quiet
	grep -q '"converged": true' fit/result.json
	test -s fit/report.html
done
echo "package: 2 passed, 0 failed"
