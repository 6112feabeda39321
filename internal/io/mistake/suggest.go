package mistake

import "github.com/kfest/kfest/internal/io/spelling"

// Suggest returns a hint for a name that is not among the known ones: the
// nearest of them if it is near enough to be meant, or else a short list.
func Suggest(name string, known []string) string {
	typed := []rune(spelling.Fold(name))
	allowed := min(max(1, (len(typed)+1)/3), 4)
	nearest, least := "", allowed+1
	var listed []string
	for _, candidate := range known {
		if candidate == "" {
			continue
		}
		listed = append(listed, candidate)
		other := []rune(spelling.Fold(candidate))
		if max(len(typed)-len(other), len(other)-len(typed)) > allowed || len(other) > 200 {
			continue
		}
		// Names that share no letter are not near, however short they are.
		if d := editDistance(typed, other); d < least && d < max(len(typed), len(other)) {
			nearest, least = candidate, d
		}
	}
	switch {
	case nearest != "":
		return "did you mean " + Quote(nearest) + "?"
	case len(listed) == 0:
		return "there is no name to choose from here"
	}
	return "the known names are " + ShortList(listed)
}

// editDistance counts insertions, deletions, replacements and swaps of neighbours.
func editDistance(a, b []rune) int {
	twoUp, up, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range up {
		up[j] = j
	}
	for i := 1; i <= len(a); i++ {
		row[0] = i
		for j := 1; j <= len(b); j++ {
			replace := up[j-1]
			if a[i-1] != b[j-1] {
				replace++
			}
			row[j] = min(replace, up[j]+1, row[j-1]+1)
			if i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1] {
				row[j] = min(row[j], twoUp[j-2]+1)
			}
		}
		twoUp, up, row = up, row, twoUp
	}
	return up[len(b)]
}
