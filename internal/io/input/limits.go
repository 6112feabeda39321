package input

import (
	"fmt"

	"github.com/kfest/kfest/internal/io/mistake"
)

// The reader's limits lie far above real use. docs/data.md lists them.
const (
	MaxLineBytes   = 16 << 20
	MaxColumns     = 1 << 17
	MaxRows        = 500_000_000
	MaxTitleLines  = 100
	MaxLoadedBytes = 256 << 20 // what has to be held in memory before it is parsed

	MaxParameterRows  = 500_000
	MaxParameterBytes = 64 << 20

	// Compressed data may always grow to freeExpansion bytes, and beyond that
	// to maxExpansion times its size. Real tables shrink by a factor of 3 to 30.
	FreeExpansion = 32 << 20
	maxExpansion  = 200
)

// ExpandsTooFar applies the limit on decompression.
func ExpandsTooFar(compressed, expanded int64) bool {
	return expanded > FreeExpansion && expanded/maxExpansion > compressed
}

// ExpansionError is the refusal that goes with ExpandsTooFar.
func ExpansionError(file, hint string) *mistake.Error {
	return &mistake.Error{File: file, Hint: hint,
		Cause: fmt.Sprintf("decompresses to more than the limit of %d times its size", maxExpansion)}
}

// ByteSize writes a limit for a message.
func ByteSize(n int64) string {
	if n >= 1<<20 && n%(1<<20) == 0 {
		return fmt.Sprintf("%d MiB", n>>20)
	}
	return fmt.Sprintf("%d bytes", n)
}
