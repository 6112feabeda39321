package saturated

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distmv"

	"github.com/kfest/kfest/internal/modeltest"
)

// skewed returns correlated columns that are not normal, and weights.
func skewed(d, people int) (columns [][]float64, weights []float64) {
	random := rand.New(rand.NewPCG(1, 2))
	columns = make([][]float64, d)
	for range people {
		common := random.ExpFloat64()
		for j := range columns {
			columns[j] = append(columns[j], float64(10*j)+common+random.NormFloat64()*float64(1+j))
		}
		weights = append(weights, 0.5+random.Float64())
	}
	return columns, weights
}

func normalLoglik(residuals, weights []float64) float64 {
	return -floats.Sum(weights) / 2 * (math.Log(2*math.Pi*stat.PopVariance(residuals, weights)) + 1)
}

// With drop-out, the likelihood is that of the first wave times that of a regression among those who stay.
func TestDropOutHasItsClosedForm(t *testing.T) {
	columns, weights := skewed(2, 300)
	var x, y, w []float64
	for i, first := range columns[0] {
		if first > 0.5 {
			columns[1][i] = math.NaN()
		} else {
			x, y, w = append(x, first), append(y, columns[1][i]), append(w, weights[i])
		}
	}
	_, slope := stat.LinearRegression(x, y, w, false)
	floats.AddScaled(y, -slope, x)
	got, err := newNormal(columns, weights).maximize()
	if want := normalLoglik(columns[0], weights) + normalLoglik(y, w); err != nil || math.Abs(got-want) > 1e-6 {
		t.Errorf("got %v, %v; want %v", got, err, want)
	}
}

func TestTheTraceIsThatOfNumericalDerivatives(t *testing.T) {
	const d, people, size = 3, 90, 9
	columns, weights := skewed(d, people)
	clusters := make([]int32, people)
	for i := range people {
		if clusters[i] = int32(i % 20); i%2 == 0 {
			columns[i%d][i] = math.NaN()
		}
	}
	n := newNormal(columns, weights)
	_, err := n.maximize()
	modeltest.Check(t, err)
	loglik := func(cluster int32) func([]float64) float64 {
		return func(shift []float64) (sum float64) {
			for _, p := range n.patterns {
				mean, covariance := make([]float64, len(p.observed)), mat.NewSymDense(len(p.observed), nil)
				for a, j := range p.observed {
					mean[a] = n.moments[j] + shift[j]
					for b, l := range p.observed[:a+1] {
						covariance.SetSym(a, b, n.moments[d+j*d+l]+shift[n.position(j, l)])
					}
				}
				density, _ := distmv.NewNormal(mean, covariance, nil)
				for _, i := range p.people {
					var y []float64
					for _, j := range p.observed {
						y = append(y, n.columns[j][i])
					}
					if cluster < 0 || clusters[i] == cluster {
						sum -= weights[i] * density.LogProb(y)
					}
				}
			}
			return sum
		}
	}
	hessian, outer, central := mat.NewSymDense(size, nil), mat.NewSymDense(size, nil), &fd.Settings{Formula: fd.Central, Step: 1e-4}
	fd.Hessian(hessian, loglik(-1), make([]float64, size), central)
	for cluster := range int32(20) {
		outer.SymRankOne(outer, 1, mat.NewVecDense(size, fd.Gradient(nil, loglik(cluster), make([]float64, size), central)))
	}
	var ratio mat.Dense
	modeltest.Check(t, ratio.Solve(hessian, outer))
	if got := n.trace(clusters, modeltest.Machine()); math.Abs(got/ratio.Trace()-1) > 1e-4 {
		t.Errorf("got %v, want %v", got, ratio.Trace())
	}
}

func TestCovariatesThatFollowFromOthersAreDropped(t *testing.T) {
	gap := math.NaN()
	kept := independent([][]float64{{6, 7, 9, 8, gap}, {8, 9, 11, 10, 7}, {1, 1, 1, gap, 1}, {0, 1, 0, 0, 1}, {1, 0, 0, 0, 0}, {0, 0, 1, 1, 0}})
	if len(kept) != 3 || !slices.Equal(kept[1], []float64{0, 1, 0, 0, 1}) || math.Abs(kept[0][4]-5) > 1e-12 {
		t.Errorf("kept %v", kept)
	}
}

func TestAVariableThatFollowsFromAnotherIsRefused(t *testing.T) {
	columns, weights := skewed(2, 50)
	floats.ScaleTo(columns[1], 2, columns[0])
	if loglik, err := newNormal(columns, weights).maximize(); err == nil {
		t.Errorf("the maximum is %v", loglik)
	}
}
