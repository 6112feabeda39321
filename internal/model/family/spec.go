package family

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// Kind is the kind of value that a measure takes.
type Kind int

// The kinds of value.
const (
	Continuous  Kind = iota
	Categorical      // binary or ordered
	Censored
	Count
	Successes // in a number of trials
)

// Spec is what a model file declares about a measure.
type Spec struct {
	Kind       Kind
	Categories []float64 // their rising codes; 0 and 1 for a binary measure
	Labels     []string  // what the data call the categories, if they are text
	Cutpoints  int       // the number of such rows: none for a binary measure
	Dispersed  bool      // it has a row for its dispersion
	Logistic   bool      // its link is the logit
	// Lower and Upper are where a censored measure is censored, or infinite.
	Lower, Upper float64
	Trials       float64  // their number, unless it is a column
	Columns      []string // those of Value.Extra: the ends of an interval, or the trials
}

// HasFreeSD reports whether the measure has normal noise whose size the data can tell.
func (s *Spec) HasFreeSD() bool { return s.Kind == Continuous || s.Kind == Censored }

// HasUnitSD reports whether the measure has a standard deviation that is fixed at 1.
func (s *Spec) HasUnitSD() bool { return s.Kind == Categorical }

// CategoryName returns what the data call the k-th category.
func (s *Spec) CategoryName(k int) string {
	if s.Labels != nil {
		return s.Labels[k]
	}
	return number(s.Categories[k])
}

// Position returns which category has the code, or −1.
func (s *Spec) Position(code float64) int { return slices.Index(s.Categories, code) }

func number(x float64) string { return strconv.FormatFloat(x, 'f', -1, 64) }

// IsObserved reports whether there is a datum: a value, or an end of an interval.
func (s *Spec) IsObserved(y float64, extra []float64) bool {
	return !math.IsNaN(y) || s.Kind == Censored && slices.ContainsFunc(extra, func(end float64) bool { return !math.IsNaN(end) })
}

// LargestCount is the limit on a count and on its trials, up to which every whole number is a float.
const LargestCount = 1e15

func isCount(x float64) bool { return x >= 0 && x == math.Trunc(x) && x <= LargestCount }

// Check says what is wrong with a datum, and what would put it right. Both are empty for a valid or missing one.
func (s *Spec) Check(y float64, extra []float64) (cause, hint string) {
	switch {
	case s.Kind == Censored && len(extra) == 2 && math.IsNaN(y) && extra[0] >= extra[1]:
		return fmt.Sprintf("the interval from %v in %s to %v in %s is empty", extra[0], s.Columns[0], extra[1], s.Columns[1]),
			"the lower end must be below the upper; leave an open end empty, and put an exact value in the measure's own column"
	case math.IsNaN(y):
	case s.Kind == Categorical && s.Position(y) < 0:
		names := make([]string, len(s.Categories))
		for k := range names {
			names[k] = s.CategoryName(k)
		}
		hint = "list every code under categories, or leave the cell empty if the code means that it is missing"
		if s.Cutpoints == 0 {
			hint = "code it 0 and 1, or name its codes as in categories: [1, 2]; leave a missing value empty"
		}
		return fmt.Sprintf("%v is none of the categories %s", y, strings.Join(names, ", ")), hint
	case (s.Kind == Count || s.Kind == Successes) && !isCount(y):
		return fmt.Sprintf("%v is not a count", y), "a count is a whole number from 0 to 1e15; leave a missing value empty"
	case s.Kind == Successes:
		return s.checkTrials(y, extra)
	}
	return "", ""
}

func (s *Spec) checkTrials(y float64, extra []float64) (cause, hint string) {
	switch trials := s.TrialsIn(extra); {
	case math.IsNaN(trials):
		return "its number of trials is missing in " + s.Columns[0], "fill that in, or leave the successes empty too"
	case !isCount(trials):
		return fmt.Sprintf("its number of trials, %v in %s, is not a count", trials, s.Columns[0]), "a count is a whole number from 0 to 1e15"
	case y > trials:
		return fmt.Sprintf("%v successes are more than the %v trials", number(y), number(trials)), "correct the value, or trials in the model"
	}
	return "", ""
}

// TrialsIn returns the number of trials, given a datum's further columns.
func (s *Spec) TrialsIn(extra []float64) float64 {
	if len(s.Columns) > 0 {
		return extra[0]
	}
	return s.Trials
}

// described gives a family its name and its Spec.
type described struct {
	name string
	spec Spec
}

func (d *described) Name() string { return d.name }
func (d *described) Spec() *Spec  { return &d.spec }

// LatentVariance returns the variance of the noise that is added to the index, given
// the Shape's SD. Counts have no such noise, and a binomial measure's is that of one trial.
func (s *Spec) LatentVariance(sd float64) (variance float64, exists bool) {
	switch {
	case s.Logistic:
		return math.Pi * math.Pi / 3, true
	case s.HasUnitSD():
		return 1, true
	}
	return sd * sd, s.Kind != Count
}

// Bounds reports whether a datum grows ever less likely as its index falls, and as it rises.
func (s *Spec) Bounds(y float64, extra []float64) (below, above bool) {
	switch {
	case s.Kind == Categorical:
		return y > s.Categories[0], y < s.Categories[len(s.Categories)-1]
	case s.Kind == Count:
		return y > 0, true
	case s.Kind == Successes:
		return y > 0, y < s.TrialsIn(extra)
	case s.Kind == Censored && math.IsNaN(y):
		return !math.IsNaN(extra[0]), !math.IsNaN(extra[1])
	case s.Kind == Censored:
		return y > s.Lower, y < s.Upper
	}
	return true, true
}

// Clip returns a value as the model sees it: one past a censored measure's bound is at that bound.
func (s *Spec) Clip(y float64) float64 {
	if s.Kind != Censored {
		return y
	}
	return min(max(y, s.Lower), s.Upper)
}
