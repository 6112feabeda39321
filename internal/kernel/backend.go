package kernel

import (
	"fmt"
	"runtime"

	"golang.org/x/sys/cpu"

	"github.com/kfest/kfest/internal/graph"
)

// Backend is a way to run programs.
type Backend string

// The back ends, fastest first.
const (
	AVX512   Backend = "avx512"
	AVX2     Backend = "avx2"
	Portable Backend = "portable"
)

// Available returns the back ends that this processor can run, fastest first.
func Available() []Backend {
	var backends []Backend
	if runtime.GOARCH == "amd64" && cpu.X86.HasAVX2 && cpu.X86.HasFMA {
		if cpu.X86.HasAVX512F && cpu.X86.HasAVX512DQ {
			backends = append(backends, AVX512)
		}
		backends = append(backends, AVX2)
	}
	return append(backends, Portable)
}

// Best returns the fastest back end that this processor can run.
func Best() Backend { return Available()[0] }

// ParseBackend returns the back end of that name, or the best one for "auto".
func ParseBackend(name string) (Backend, error) {
	if name == "auto" {
		return Best(), nil
	}
	for _, backend := range Available() {
		if name == string(backend) {
			return backend, nil
		}
	}
	if Backend(name) == AVX512 || Backend(name) == AVX2 {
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
