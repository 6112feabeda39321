package heap

import (
	"fmt"
	"os"
	"runtime"
	"testing"
)

func residentBytes(t *testing.T) int64 {
	t.Helper()
	text, err := os.ReadFile("/proc/self/statm")
	if err != nil {
		t.Fatal(err)
	}
	var size, resident int64
	if _, err := fmt.Sscan(string(text), &size, &resident); err != nil {
		t.Fatal(err)
	}
	return resident * int64(os.Getpagesize())
}

var garbage []byte

func TestReserveLeavesFreshPagesUntouched(t *testing.T) {
	const reserved = 1 << 30
	// Used pages at the top of the heap, where the reserve begins.
	garbage = make([]byte, 2*firstReserve)
	garbage[len(garbage)-1] = 1
	garbage = nil
	runtime.GC()
	Reserve(reserved)
	if resident := residentBytes(t); resident > reserved/2 {
		t.Errorf("%d MiB are resident after reserving %d", resident>>20, reserved>>20)
	}
}
