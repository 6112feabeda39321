package factor_test

import (
	"math"
	"math/rand/v2"
	"os"
	"regexp"
	"testing"

	"github.com/kfest/kfest/internal/inference"
	"github.com/kfest/kfest/internal/modeltest"
)

func TestTheModelsFromTheLiteratureRecoverTheirTruth(t *testing.T) {
	page, err := os.ReadFile("../../../docs/literature.md")
	modeltest.Check(t, err)
	files := regexp.MustCompile("(?s)## ([^\n]*)\n[^#]*?```yaml\n(.*?)```").FindAllStringSubmatch(string(page), -1)
	if len(files) != 7 {
		t.Fatalf("the page has %d model files", len(files))
	}
	for _, file := range files {
		t.Run(file[1], func(t *testing.T) {
			m, r := modeltest.Parse(t, file[2]), rand.New(rand.NewPCG(1, 1))
			truth := drawValues(t, m, r, nil)
			result := fit(t, m, draw(t, m, truth, 2000, 0.05, r), nil, inference.OPG)
			if !result.Trustworthy() {
				t.Fatalf("%q", result.Problems())
			}
			for row, e := range result.Estimates() {
				if e.Status == inference.Free && !(math.Abs(e.Value-truth[row]) < 4.5*e.StdError) {
					t.Errorf("%s is %.3f ± %.3f, and the truth %.3f", e.Key, e.Value, e.StdError, truth[row])
				}
			}
		})
	}
}
