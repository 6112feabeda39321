// Package kfest holds the examples that the kfest command carries inside it.
package kfest

import "embed"

// Files has, for each example, configs/NAME.yaml, its simulated data
// testdata/NAME.csv and the true parameters testdata/NAME.params.csv; and the
// JSON Schema of model files.
//
//go:embed configs testdata/*.csv
var Files embed.FS
