//go:build !linux

package heap

// Reserve does nothing here: only Linux hands out huge pages on request.
func Reserve(int64) {}

// FitLimit does nothing here.
func FitLimit() {}
