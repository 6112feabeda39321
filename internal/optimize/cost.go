package optimize

import "github.com/kfest/kfest/internal/filter/linear"

// cost estimates what the steps of a search take, from the sizes of the model and the data alone. Choices
// that depend on it are therefore the same on every machine. The unit is about a nanosecond of one core.
type cost struct {
	evaluation float64 // of the likelihood and its gradient
	scores     float64 // of all parts
	parameters float64
	parts      float64
}

func (o *objective) estimateCost(steps int) cost {
	const vectorGain = 6
	m := o.Model()
	states, equations := float64(len(m.States)), float64(len(m.Step(len(m.Steps)-1).Equations))
	rowsOfStep := float64(len(o.params.Rows)) / float64(len(m.Steps))
	algebra := states * states * (states + equations)
	if !m.IsLinear() {
		algebra *= 3
	}
	step := 20 + 20*equations + algebra + 2*rowsOfStep
	if !m.IsGaussian() {
		step += 1000 * equations
	}
	if m.Grid || o.series > vectorGain {
		step /= vectorGain
	}
	c := cost{parameters: float64(o.params.Free()), parts: float64(o.parts())}
	c.evaluation = 5000 + 100*float64(len(o.params.Rows)) + step*float64(steps*len(m.Components))
	if c.scores = 2 * c.evaluation; o.byStep {
		c.scores = c.evaluation * c.parameters / 2
		if linear.IsLarge(m, o.series) { // which takes its directions side by side
			c.scores /= vectorGain
		}
	}
	return c
}

// whitening is a pass for the scores, their outer product and its factor.
func (c cost) whitening() float64 {
	return 20_000 + c.scores + c.parameters*c.parameters*(c.parts/60+c.parameters/40)
}

func (c cost) hessianIsCheap() bool { return c.parameters*c.evaluation < 3e7 }

func (c cost) simulationIsCheap() bool { return c.whitening() < 5e7 }
