package panel

// Select returns a view of some series, which may repeat, without ids, weights or clusters.
// It shares the panel's values, and so must not be changed.
func (p *Panel) Select(chosen []int) *Panel {
	q := *p
	q.IDs, q.Weights, q.Clusters, q.Last, q.rows = nil, nil, nil, nil, nil
	q.starts, q.personal = []int{0}, make([][]float64, len(p.personal))
	for _, series := range chosen {
		q.rows = append(q.rows, p.rows[p.starts[series]:p.starts[series+1]]...)
		q.starts, q.Last = append(q.starts, len(q.rows)), append(q.Last, p.Last[series])
		for c, values := range p.personal {
			if values != nil {
				q.personal[c] = append(q.personal[c], values[series])
			}
		}
	}
	if p.personal == nil {
		q.personal = nil
	}
	return &q
}
