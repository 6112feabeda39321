package kernel

import (
	"runtime"
	"unsafe"
)

// machineCode is a body in executable memory.
type machineCode struct {
	entry  uintptr
	spill  int
	halves bool // AVX2 takes each vector in two passes
}

// assemble returns nil if the system refuses executable memory.
func assemble(s *schedule, target Target) *machineCode {
	size := int32(64)
	switch {
	case target.Width == 1:
		size = 8
	case target.Backend == AVX2:
		size = 32
	}
	code, spill := generateX86(s, size)
	entry, release, err := mapExecutable(code)
	if err != nil {
		return nil
	}
	m := &machineCode{entry: entry, spill: spill, halves: size == 32}
	runtime.AddCleanup(m, func(release func()) { release() }, release)
	return m
}

func (m *machineCode) run(w *Workspace, shared []float64, n int, banks []Bank) {
	var f frame
	f.spill, f.count = unsafe.Pointer(&w.reserve(m.spill)[0]), n
	f.banks[sharedBank] = unsafe.Pointer(&shared[0])
	for b, bank := range banks {
		if len(bank.Data) > 0 {
			f.banks[b], f.strides[b] = unsafe.Pointer(&bank.Data[bank.start(n)]), 8*bank.Stride
		}
	}
	call(m.entry, &f)
	if m.halves {
		f.laneOffset = 8 * Lanes / 2
		call(m.entry, &f)
	}
	runtime.KeepAlive(m)
}
