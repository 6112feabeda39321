package mistake

import "testing"

func TestSuggest(t *testing.T) {
	known := []string{"visits", "normalizations", "x"}
	for name, want := range map[string]string{
		"vists": `did you mean "visits"?`, "normalisation": `did you mean "normalizations"?`,
		"y": "the known names are visits, normalizations, x",
	} {
		if got := Suggest(name, known); got != want {
			t.Errorf("%s: got %s, want %s", name, got, want)
		}
	}
}
