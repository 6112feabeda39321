package reference_test

import (
	"flag"
	"math"
	"os"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/kfest/kfest/internal/filter"
	"github.com/kfest/kfest/internal/filter/reference"
	"github.com/kfest/kfest/internal/io"
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/likelihood"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/modelfile"
	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/numbers"
)

func TestMain(m *testing.M) {
	_ = flag.Set("rapid.seed", "1")
	_ = flag.Set("rapid.nofailfile", "true")
	os.Exit(m.Run())
}

type failer interface {
	Helper()
	Fatalf(format string, args ...any)
}

func must(t failer, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("%v", err)
	}
}

func fromText(table string) io.Source {
	return io.Source{Path: "-", Stdin: strings.NewReader(table), Threads: 1}
}

// load binds a model whose parameters are all fixed to a table.
func load(t failer, text, data string) *model.Numeric {
	t.Helper()
	m, err := modelfile.Parse("model.yaml", []byte(text))
	must(t, err)
	panel, err := m.ReadData(fromText(data), panel.Options{})
	must(t, err)
	values, err := m.Params.Complete("", nil)
	must(t, err)
	return m.Numeric(panel, values, kernel.Portable)
}

func newTracker(name string, n *model.Numeric, r filter.Request) (*filter.Tracker, error) {
	if name == "sqrt" {
		return filter.NewTracker(filter.NewSquareRoot(n.Model, n.Panel, n.Values, kernel.Portable, r), n.Model, n.Panel), nil
	}
	method, err := reference.Unchecked(name, n, r)
	return filter.NewTracker(method, n.Model, n.Panel), err
}

// track returns the path of the first series.
func track(name string, n *model.Numeric, r filter.Request) (*filter.Path, error) {
	tracker, err := newTracker(name, n, r)
	if err != nil {
		return nil, err
	}
	return tracker.Track(0)
}

// distance is the error relative to 1 + |want|. Infinities and NaNs must match.
func distance(got, want float64) float64 {
	if got == want || math.IsNaN(got) && math.IsNaN(want) {
		return 0
	}
	if !numbers.IsFinite(got - want) {
		return math.Inf(1)
	}
	return math.Abs(got-want) / (1 + math.Abs(want))
}

func compareMoments(t failer, what string, steps int, got, want *filter.Moments, covariances bool, tolerance float64) {
	t.Helper()
	for step := range steps {
		pinned := func(i int) bool { return !math.IsInf(want.Covariance(step, i, i), 1) }
		for i := range want.Size {
			if a, b := got.Mean(step)[i], want.Mean(step)[i]; pinned(i) && distance(a, b) > tolerance {
				t.Fatalf("%s: mean %d at step %d is %v, want %v", what, i, step, a, b)
			}
			for j := range i + 1 {
				if j < i && (!covariances || !pinned(i) || !pinned(j)) {
					continue
				}
				if a, b := got.Covariance(step, i, j), want.Covariance(step, i, j); distance(a, b) > tolerance {
					t.Fatalf("%s: covariance (%d, %d) at step %d is %v, want %v", what, i, j, step, a, b)
				}
			}
		}
	}
}

// checkAgreement compares the methods with the compiled filter and the compiled likelihood.
func checkAgreement(t failer, names []string, n *model.Numeric, tolerance float64) {
	t.Helper()
	got := compareMethods(t, names, n, "sqrt", n, tolerance)
	l := likelihood.ByFilter(n.Model, n.Panel, kernel.Machine{Backend: kernel.Portable, Threads: 1})
	if want := l.Evaluate(n.Values, nil); distance(got, want) > tolerance {
		t.Fatalf("the log-likelihood is %v, but Evaluate gives %v", got, want)
	}
}

// compareMethods checks all that the methods report on n against the judge on oracle. It returns the last one's log-likelihood.
func compareMethods(t failer, names []string, n *model.Numeric, judge string, oracle *model.Numeric, tolerance float64) (loglik float64) {
	t.Helper()
	for _, smooth := range []bool{false, true} {
		r := filter.Request{Smooth: smooth, Covariances: true, Observations: true, Forecast: 2}
		expected, err := newTracker(judge, oracle, r)
		must(t, err)
		for _, name := range names {
			tracker, err := newTracker(name, n, r)
			must(t, err)
			if smooth {
				name += " smoother"
			}
			loglik = 0
			for series := range n.Panel.Series() {
				want, err := expected.Track(series)
				must(t, err)
				got, err := tracker.Track(series)
				must(t, err)
				compareMoments(t, name+", states", want.Steps, &got.States, &want.States, true, tolerance)
				compareMoments(t, name+", observations", want.Steps, &got.Observations, &want.Observations, false, tolerance)
				if !floats.EqualFunc(got.Loglik, want.Loglik, func(a, b float64) bool { return distance(a, b) <= tolerance }) {
					t.Fatalf("%s: the steps' log-likelihoods are %v, want %v", name, got.Loglik, want.Loglik)
				}
				loglik += floats.Sum(got.Loglik)
			}
		}
	}
	return loglik
}
