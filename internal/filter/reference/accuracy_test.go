package reference_test

import (
	"fmt"
	"math"
	"math/big"
	"strings"
	"testing"

	"github.com/kfest/kfest/internal/filter"
	"github.com/kfest/kfest/internal/filter/reference"
	"github.com/kfest/kfest/internal/model"
)

const twinsSteps = 5

// twins is two random walks that two precise sensors see from nearly the same angle.
func twins(d float64) string {
	return fmt.Sprintf(`{states: [a, b], observations: [p, q], transition: [[1, 0], [0, 1]], observation: [[1, 2], [1, %v]],
  shock_cov: [0.25, 0.25], measurement_cov: [%v, %[2]v], initial: {mean: [0, 0], cov: [1, 1]}}`, 2+d, d*d)
}

func twinsData(d float64) string {
	data := "p,q\n"
	for step := range twinsSteps {
		a, b := math.Sin(float64(step+1)), math.Cos(float64(step+1))
		data += fmt.Sprintf("%v,%v\n", a+2*b+d/3, a+(2+d)*b-d/2)
	}
	return data
}

// exactTwins filters in rational arithmetic, and returns each step's means and then its standard deviations.
func exactTwins(n *model.Numeric, d float64) (steps [][4]float64) {
	number := func(x float64) *big.Rat { return new(big.Rat).SetFloat64(x) }
	plus := func(a, b, c *big.Rat) *big.Rat { return new(big.Rat).Add(a, new(big.Rat).Mul(b, c)) }
	dot := func(sum *big.Rat, a, b [2]*big.Rat) *big.Rat { return plus(plus(sum, a[0], b[0]), a[1], b[1]) }
	zero, one := number(0), number(1)
	x, p := [2]*big.Rat{zero, zero}, [2][2]*big.Rat{{one, zero}, {zero, one}}
	for step := range twinsSteps {
		for j, h := range [][2]*big.Rat{{one, number(2)}, {one, number(2 + d)}} {
			f := [2]*big.Rat{dot(zero, p[0], h), dot(zero, p[1], h)}
			sigma, excess := dot(number(d*d), h, f), dot(number(-n.Panel.Value(j, 0, step)), h, x)
			for i := range x {
				k := new(big.Rat).Quo(new(big.Rat).Neg(f[i]), sigma)
				x[i], p[i] = plus(x[i], k, excess), [2]*big.Rat{plus(p[i][0], k, f[0]), plus(p[i][1], k, f[1])}
			}
		}
		var moments [4]float64
		for i := range x {
			moments[i], _ = x[i].Float64()
			variance, _ := p[i][i].Float64()
			moments[2+i], p[i][i] = math.Sqrt(variance), plus(p[i][i], one, number(0.25))
		}
		steps = append(steps, moments)
	}
	return steps
}

// TestAccuracy prints, with -v, the table in docs/filters.md.
func TestAccuracy(t *testing.T) {
	var table strings.Builder
	for _, name := range append([]string{"sqrt"}, reference.Names...) {
		fmt.Fprintf(&table, "\n| `%s` |", name)
		for _, d := range []float64{1e-2, 1e-5, 1e-8, 1e-11} {
			n := load(t, twins(d), twinsData(d))
			path, err := track(name, n, filter.Request{})
			squares := name == "standard" || name == "extended"
			if squares && d < 1e-6 {
				if table.WriteString(" refuses |"); err == nil {
					t.Errorf("%s does not refuse d = %g", name, d)
				}
				continue
			}
			must(t, err)
			worst, bound := 0.0, 1e-14/d
			for step, want := range exactTwins(n, d) {
				for i, mean := range path.States.Mean(step) {
					worst = max(worst, math.Abs(mean-want[i]), math.Abs(math.Sqrt(path.States.Covariance(step, i, i))-want[2+i]))
				}
			}
			if squares {
				bound /= d
			}
			if fmt.Fprintf(&table, " %.0e |", worst); !(worst <= bound) {
				t.Errorf("%s is off by %g at d = %g, want at most %g", name, worst, d, bound)
			}
		}
	}
	t.Log("the largest error at d = 1e-2, 1e-5, 1e-8 and 1e-11:", table.String())
}
