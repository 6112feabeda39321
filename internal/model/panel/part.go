package panel

import "slices"

// Part returns the series from … to−1, sharing their data, for whatever goes through series one by one.
func (p *Panel) Part(from, to int) *Panel {
	q := *p
	q.starts, q.personal = p.starts[from:to+1], slices.Clone(p.personal)
	q.IDs, q.Last, q.Weights, q.Clusters = between(p.IDs, from, to), between(p.Last, from, to), between(p.Weights, from, to), between(p.Clusters, from, to)
	for c, values := range p.personal {
		q.personal[c] = between(values, from, to)
	}
	return &q
}

func between[T any](bySeries []T, from, to int) []T {
	if bySeries == nil {
		return nil
	}
	return bySeries[from:to]
}
