package adjoint

import (
	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/kernel"
)

// Tape returns the costly values among a graph's first nodes that the adjoints need, and the replay that reads them from a bank.
func Tape(g *graph.Graph, adjoints []graph.Num, forwardNodes, bank int) (saved []graph.Num, replay graph.Replay) {
	saved = g.Costly(adjoints, forwardNodes)
	replay = graph.Replay{Forward: forwardNodes, Saved: make(map[graph.Num]graph.Num, len(saved))}
	for slot, value := range saved {
		replay.Saved[value] = g.Input(bank, slot)
	}
	return saved, replay
}

// Pullback compiles the program that takes the adjoints of the shared values, in bank 0, to those of the parameters, in bank 1.
func Pullback(g *graph.Graph, shared, params []graph.Num, target kernel.Target) *kernel.Program {
	return kernel.Compile(g, kernel.Store(1, 0, g.Gradient(shared, g.Inputs(0, 0, len(shared)), params)), graph.Replay{}, target)
}
