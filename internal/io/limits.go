package io

import (
	"fmt"

	"github.com/kfest/kfest/internal/io/mistake"
)

// The reader's limits lie far above real use. docs/data.md lists them.
const (
	maxLineBytes   = 16 << 20
	maxColumns     = 1 << 17
	maxRows        = 500_000_000
	maxTitleLines  = 100
	maxLoadedBytes = 256 << 20 // what has to be held in memory before it is parsed

	maxParameterRows  = 500_000
	maxParameterBytes = 64 << 20

	// Compressed data may always grow to freeExpansion bytes, and beyond that
	// to maxExpansion times its size. Real tables shrink by a factor of 3 to 30.
	freeExpansion = 32 << 20
	maxExpansion  = 200
)

func expandsTooFar(compressed, expanded int64) bool {
	return expanded > freeExpansion && expanded/maxExpansion > compressed
}

func expansionError(file, hint string) *mistake.Error {
	return &mistake.Error{File: file, Hint: hint,
		Cause: fmt.Sprintf("decompresses to more than the limit of %d times its size", maxExpansion)}
}

func byteSize(n int64) string {
	if n >= 1<<20 && n%(1<<20) == 0 {
		return fmt.Sprintf("%d MiB", n>>20)
	}
	return fmt.Sprintf("%d bytes", n)
}
