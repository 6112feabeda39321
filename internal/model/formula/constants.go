package formula

import "slices"

// WithConstants returns the formula with a number for each Constant whose name means nothing else.
func (f *Formula) WithConstants(taken func(name string) bool) *Formula {
	folded := &Formula{code: slices.Clone(f.code)}
	folded.Names = slices.DeleteFunc(slices.Clone(f.Names), func(name string) bool {
		_, known := Constant(name)
		return known && !taken(name)
	})
	for k, op := range f.code {
		if op.name > 0 {
			name := f.Names[op.name-1]
			if folded.code[k].name = slices.Index(folded.Names, name) + 1; folded.code[k].name == 0 {
				folded.code[k].number, _ = Constant(name)
			}
		}
	}
	return folded
}
