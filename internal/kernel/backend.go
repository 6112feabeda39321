package kernel

import (
	"fmt"
	"runtime"
	"slices"

	"golang.org/x/sys/cpu"

	"github.com/kfest/kfest/internal/graph"
)

// Backend is a way to run programs.
type Backend string

// The back ends, fastest first.
const (
	AVX512   Backend = "avx512"
	AVX2     Backend = "avx2"
	NEON     Backend = "neon"
	Portable Backend = "portable"
)

// Names returns all that ParseBackend knows, on any processor: "auto", then the back ends.
func Names() []string {
	return []string{"auto", string(AVX512), string(AVX2), string(NEON), string(Portable)}
}

// processor is what decides on the back ends.
type processor struct {
	os, arch          string
	fma, avx2, avx512 bool
}

var host = processor{runtime.GOOS, runtime.GOARCH, cpu.X86.HasFMA, cpu.X86.HasAVX2, cpu.X86.HasAVX512F && cpu.X86.HasAVX512DQ}

func (p processor) backends() []Backend {
	x86 := p.arch == "amd64" && p.fma && p.avx2
	switch {
	case x86 && p.avx512:
		return []Backend{AVX512, AVX2, Portable}
	case x86:
		return []Backend{AVX2, Portable}
	case p.arch == "arm64" && (p.os == "linux" || p.os == "darwin"):
		return []Backend{NEON, Portable}
	}
	return []Backend{Portable}
}

// Available returns the back ends that this processor can run, fastest first.
func Available() []Backend { return host.backends() }

// Best returns the fastest back end that this processor can run.
func Best() Backend { return Available()[0] }

// ParseBackend returns the back end of that name, or the best one for "auto".
func ParseBackend(name string) (Backend, error) {
	switch {
	case name == "auto":
		return Best(), nil
	case slices.Contains(Available(), Backend(name)):
		return Backend(name), nil
	case slices.Contains(Names(), name):
		return "", fmt.Errorf("this processor cannot run the %s back end", name)
	}
	return "", fmt.Errorf("there is no back end %q", name)
}

// Machine is what a computation may use.
type Machine struct {
	Backend Backend
	Threads int
}

// InUse returns the back end that programs compiled for the given one really run on.
func InUse(backend Backend) Backend {
	return Compile(graph.New(), nil, graph.Replay{}, Target{backend, Lanes}).Backend()
}

// SlowNotice returns a sentence on why programs for this back end run far slower
// than they might, with the remedy. It is empty if they run as machine code, or
// if the user chose the interpreter over a faster back end.
func SlowNotice(backend Backend) string { return host.slowNotice(backend, InUse(backend)) }

func (p processor) slowNotice(wanted, used Backend) string {
	if wanted != used {
		return fmt.Sprintf("the system refuses executable memory, so the model is interpreted, many times slower than on the %s back end: "+
			"allow it (SELinux's execmem, systemd's MemoryDenyWriteExecute, the hardened runtime on macOS)", wanted)
	}
	if p.arch != "amd64" || p.fma && p.avx2 {
		return ""
	}
	cause := "this processor shows no AVX2, so the model is interpreted, many times slower"
	if !p.fma {
		cause = "this processor shows no FMA instructions, so the model is interpreted, about 100 times slower"
	}
	if p.os == "darwin" {
		return cause + ": on Apple silicon, use kfest's darwin/arm64 build and not Rosetta"
	}
	return cause + ": on an ARM computer, use kfest's arm64 build; in a virtual machine, pass the host's processor type through; else use a newer computer"
}
