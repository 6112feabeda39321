package schedule

import "unsafe"

// Frame is what machine code is called with.
type Frame struct {
	Banks   [SpillBank + 1]unsafe.Pointer
	Strides [MaxBanks]int // in bytes
	Count   int           // of vectors; at least one
}

// Where the fields of a Frame lie, in bytes.
const (
	BanksAt   = int(unsafe.Offsetof(Frame{}.Banks))
	StridesAt = int(unsafe.Offsetof(Frame{}.Strides))
	CountAt   = int(unsafe.Offsetof(Frame{}.Count))
)

// Code is a function of a Frame, which runs a body Count times.
type Code struct {
	Bytes []byte
	Spill int // the size of the spill bank, in numbers
	// Instructions is how many one vector takes, without those of the loop.
	Instructions int
	// Passes is how often the function must be called, each time with the banks of lanes moved on by Lanes/Passes numbers.
	Passes int
}
