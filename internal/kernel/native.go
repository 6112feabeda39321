package kernel

import (
	"runtime"
	"unsafe"

	"github.com/kfest/kfest/internal/kernel/arm64"
	"github.com/kfest/kfest/internal/kernel/schedule"
	"github.com/kfest/kfest/internal/kernel/x86"
)

// machineCode is a body in executable memory.
type machineCode struct {
	entry         uintptr
	spill, passes int
	broadcasts    [MaxBanks + 1]bool
}

// executable is a variable so that tests can play a system that refuses.
var executable = mapExecutable

// generate writes code for any back end but the portable one, on any processor.
func generate(s *schedule.Schedule, backend Backend) schedule.Code {
	switch backend {
	case NEON:
		return arm64.Generate(s)
	case AVX2:
		return x86.Generate(s, min(s.Width, Lanes/2))
	}
	return x86.Generate(s, s.Width)
}

// assemble returns nil if the system refuses executable memory.
func assemble(s *schedule.Schedule, backend Backend) *machineCode {
	code := generate(s, backend)
	entry, release, err := executable(code.Bytes)
	if err != nil {
		return nil
	}
	m := &machineCode{entry: entry, spill: code.Spill, passes: code.Passes, broadcasts: s.Broadcasts}
	runtime.AddCleanup(m, func(release func()) { release() }, release)
	return m
}

func (m *machineCode) run(w *Workspace, shared []float64, n int, banks []Bank, extents []int) {
	f := schedule.Frame{Count: n}
	f.Banks[schedule.SpillBank] = unsafe.Pointer(&w.reserve(m.spill)[0])
	f.Banks[schedule.SharedBank] = unsafe.Pointer(&shared[0])
	for b, extent := range extents {
		if extent > 0 {
			bank := &banks[b]
			f.Banks[b], f.Strides[b] = unsafe.Pointer(&bank.Data[bank.start(n)]), 8*bank.Stride
		}
	}
	call(m.entry, &f)
	for range m.passes - 1 {
		for b, extent := range extents {
			if extent > 0 && !m.broadcasts[b] {
				f.Banks[b] = unsafe.Add(f.Banks[b], 8*Lanes/m.passes)
			}
		}
		call(m.entry, &f)
	}
	runtime.KeepAlive(m)
}
