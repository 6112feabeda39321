package factor

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/family"
	"github.com/kfest/kfest/internal/model/params"
	"github.com/kfest/kfest/internal/model/yamlfile"
)

// MaxCorrelated is the limit on the errors that correlations link to each other.
const MaxCorrelated = 60

// link is a correlation that the model file asks for.
type link struct {
	a, b member
	key  params.Key
	at   yamlfile.Node
	pair *pair // once it is in a block
}

// eachPair visits every two names within each of a key's lists.
func eachPair(lists yamlfile.Node, visit func(list, a, b yamlfile.Node)) {
	for _, list := range lists.Items() {
		if !list.IsList() || len(list.Names()) < 2 {
			list.Fail("write it like [[a, b], [c, d]]", "each entry is a list of at least two names")
		}
		items := list.Items()
		if len(items) > MaxCorrelated {
			list.Fail("a further factor can stand for what they share", "this lists more than the limit of %d names", MaxCorrelated)
		}
		for i, b := range items {
			for _, a := range items[:i] {
				visit(list, a, b)
			}
		}
	}
}

func (r *reader) readShockLinks() (links []link) {
	shocked := func(name yamlfile.Node) int {
		factor := r.factorCalled(name)
		if r.isConstant(factor) || !r.hasShock(factor) {
			name.Fail("leave it out", "%s has no shock", name.Text())
		}
		return factor
	}
	eachPair(r.root.Get("correlated_shocks"), func(list, first, second yamlfile.Node) {
		a, b := shocked(first), shocked(second)
		if r.form.Endogenous[a] != r.form.Endogenous[b] {
			list.Fail("give the endogenous factor a correction, which lets its shock enter the other's transition",
				"only one of %s and %s is endogenous, so their shocks fall at different times", r.States[a], r.States[b])
		}
		before := len(links)
		for t := range r.periods {
			if r.hasLaw(t, a) && r.hasLaw(t, b) {
				links = append(links, link{a: member{t, a}, b: member{t, b}, key: params.NewKey(params.ShockCorrs, t, r.States[a], r.States[b]), at: list})
			}
		}
		if len(links) == before {
			list.Fail("leave it out", "%s and %s have no shocks in the same period", r.States[a], r.States[b])
		}
	})
	return links
}

func (r *reader) readErrorLinks() (links []link) {
	add := func(at yamlfile.Node, a, b member) {
		if b.period < a.period {
			a, b = b, a
		}
		second := r.form.Measures[b.period][b.index].Name
		if b.period != a.period {
			second += "@" + strconv.Itoa(b.period)
		}
		links = append(links, link{a: a, b: b, key: params.NewKey(params.MeasurementCorrs, a.period, r.form.Measures[a.period][a.index].Name, second), at: at})
		if len(links) > params.MaxRows {
			params.TooManyRows(at)
		}
	}
	eachPair(r.root.Get("correlated_errors"), func(list, first, second yamlfile.Node) {
		as, datedA := r.errorsCalled(first)
		bs, datedB := r.errorsCalled(second)
		if datedA != datedB {
			list.Fail("write [a, b] for every period that has both, or [a@0, b@1]", "only one of %s and %s names a period", first.Text(), second.Text())
		}
		before := len(links)
		for _, a := range as {
			for _, b := range bs {
				if a != b && (datedA || a.period == b.period) {
					add(list, a, b)
				}
			}
		}
		if len(links) == before {
			list.Fail("name their periods, as in [a@0, b@1]", "%s and %s are not two measures of any one period", first.Text(), second.Text())
		}
	})
	return links
}

// errorsCalled returns the errors that NAME or NAME@PERIOD means.
func (r *reader) errorsCalled(n yamlfile.Node) (errors []member, dated bool) {
	name, period := n.Text(), -1
	if at := strings.LastIndex(name, "@"); at >= 0 && !slices.Contains(r.measureNames(), name) {
		var err error
		if period, err = strconv.Atoi(name[at+1:]); err != nil || period < 0 || period >= r.periods {
			n.Fail(fmt.Sprintf("periods count from 0 to %d, as in the parameter table", r.periods-1), "there is no period %q", name[at+1:])
		}
		name, dated = name[:at], true
	}
	for t, measures := range r.form.Measures {
		j := r.find(t, name)
		switch {
		case j < 0 || measures[j].Anchor || dated && t != period:
		case measures[j].Family != family.Gaussian:
			n.Fail("a further factor that both measure can stand for what they share", "%s is %s, and only continuous measures can have correlated errors", name, measures[j].Family.Name())
		case slices.Contains(r.incomplete, name):
			n.Fail("correlate its shock instead", "%s is an incomplete factor, which is measured without error", name)
		default:
			errors = append(errors, member{t, j})
		}
	}
	if known := r.measureNames(); errors == nil && slices.Contains(known, name) {
		n.Fail("periods count from 0, as in the parameter table", "%s is not measured in period %d", name, period)
	} else if errors == nil {
		n.Fail(mistake.Suggest(name, known), "%q is not a measurement", name)
	}
	return errors, dated
}

// measureNames returns those of the measurements, without the anchoring equations.
func (r *reader) measureNames() (names []string) {
	if r.measured == nil {
		for _, measure := range slices.Concat(r.form.Measures...) {
			if !measure.Anchor {
				r.measured = append(r.measured, measure.Name)
			}
		}
		slices.Sort(r.measured)
		r.measured = slices.Compact(r.measured)
	}
	return r.measured
}

// formBlocks gathers the members that links join, and gives each link its pair.
func formBlocks(links []link) (blocks []*correlated) {
	blockOf := map[member]*correlated{}
	for _, l := range links {
		for _, m := range []member{l.a, l.b} {
			if blockOf[m] == nil {
				blockOf[m] = &correlated{members: []member{m}}
			}
		}
		if into, from := blockOf[l.a], blockOf[l.b]; into != from {
			for _, m := range from.members {
				into.members, blockOf[m] = append(into.members, m), into
			}
			if len(into.members) > MaxCorrelated {
				l.at.Fail("a further factor can stand for what they share", "correlations link more than the limit of %d errors to each other", MaxCorrelated)
			}
		}
	}
	positions := make([]int, len(links))
	for k, l := range links {
		b := blockOf[l.a]
		if b.pairs == nil {
			slices.SortFunc(b.members, func(x, y member) int { return cmp.Or(x.period-y.period, x.index-y.index) })
			blocks = append(blocks, b)
		}
		i, j := slices.Index(b.members, l.a), slices.Index(b.members, l.b)
		p := pair{i: max(i, j), j: min(i, j)}
		if slices.Contains(b.pairs, p) {
			l.at.Fail("list it once", "the correlation %s is listed twice", l.key)
		}
		positions[k], b.pairs = len(b.pairs), append(b.pairs, p)
	}
	for k := range links {
		links[k].pair = &blockOf[links[k].a].pairs[positions[k]]
	}
	return blocks
}

// addErrorStates gives each lasting error a hidden state, which a later one takes over once it is no longer read.
func (r *reader) addErrorStates() {
	var until []int // by state
	for _, b := range r.form.errors {
		b.findLasting()
	}
	for t := range r.periods {
		for _, b := range r.form.errors {
			for k, z := range b.lasting {
				if b.members[z.column].period != t {
					continue
				}
				free := slices.IndexFunc(until, func(last int) bool { return last < t })
				if free < 0 {
					free, until = len(until), append(until, 0)
				}
				b.lasting[k].state, until[free] = len(r.States)+free, z.until
			}
		}
	}
	for k := range until {
		r.hide(fmt.Sprintf("(error %d)", k+1))
	}
	if len(r.States) > model.MaxStates {
		r.root.Get("correlated_errors").Fail("a constant factor can stand for what a measure's errors share over time",
			"the factors and the errors that later periods read need %d states, more than the limit of %d", len(r.States), model.MaxStates)
	}
}

// addCorrelationRows adds a row for each link, and tells the blocks their members' standard deviations.
func (r *reader) addCorrelationRows(links []link, blocks []*correlated, sd func(member) int) {
	slices.SortStableFunc(links, func(a, b link) int { return a.key.Period - b.key.Period })
	for _, l := range links {
		l.pair.row = r.table.Add(l.at, l.key)
		r.table.Bound(l.at, l.pair.row, -1, 1)
	}
	for _, b := range blocks {
		for _, m := range b.members {
			// A covariance is odd in it, so more than its square matters.
			b.sds, r.table.Rows[sd(m)].Deviation = append(b.sds, sd(m)), false
		}
	}
}
