package report

import (
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/kfest/kfest/internal/modeltest"
)

// The folder was written in format version 1, and must never be regenerated.
func TestFormatVersion1StaysReadable(t *testing.T) {
	files := written(t, fixture(t))
	for name, want := range map[string]string{
		PageFile:                   "Converged and identified",
		"report-estimates.md":      "| 4 | sums | 2.470 (0.418) | 1.109 (0.276) | 9.902 (0.248) |",
		"report-estimates.tex":     `skill & 0.832 \makebox[3.2em][l]{(0.093)} \\`,
		"report-signal-shares.csv": "8,words,skill,0.91871628",
	} {
		if !strings.Contains(files[name], want) {
			t.Errorf("%s lacks %q:\n%s", name, want, files[name])
		}
	}
	if !maps.Equal(files, written(t, fixture(t))) {
		t.Error("a second run gives other files")
	}
}

func TestPages(t *testing.T) {
	notFinite, reachesOut := regexp.MustCompile(`NaN|\bInf\b|%!`), regexp.MustCompile(`<script|<img|<link|href="[^#]|url\(|https?:`)
	pages := map[string]string{"fixture": written(t, fixture(t))[PageFile]}
	for _, s := range samples(t) {
		files := written(t, s.report(t))
		for name, text := range files {
			if found := notFinite.FindString(text); found != "" {
				t.Errorf("%s: %s has %s", s.name, name, found)
			}
		}
		page := files[PageFile]
		if found := reachesOut.FindString(page); found != "" || len(page) > 1<<20 {
			t.Errorf("%s: a page of %d bytes has %q", s.name, len(page), found)
		}
		pages[s.name] = page
	}
	for name, want := range map[string]string{
		"hostile names": "&lt;script&gt;alert(1)&lt;/script&gt;",
		"one period":    "no transition",
		"one measure":   "cannot be trusted",
		"many periods":  "the curves have no confidence bands",
		"a gap":         "The factors stay constant",
		"counts":        "a diffuse state has no distribution",
		"long series":   "drawn at 600 of them",
		"many series":   "show 3 of the 500 series",
	} {
		if !strings.Contains(pages[name], want) {
			t.Errorf("%s: the page lacks %q", name, want)
		}
	}
	t.Run("layout", func(t *testing.T) { checkLayout(t, pages) })
}

func TestLaTeXCompilesAcrossPages(t *testing.T) {
	latex, err := exec.LookPath("pdflatex")
	if err != nil {
		t.Skip("pdflatex is not on PATH")
	}
	latin := regexp.MustCompile(`[^\x00-\x7f]+`).ReplaceAllString(hostileModel, "é")
	s := sample{model: strings.Replace(latin, "periods: 2", "periods: 16", 1), series: 60, steps: 16, errors: "none"}
	dir := t.TempDir()
	document := "\\documentclass{article}\\usepackage{booktabs,longtable}\\begin{document}\n" + written(t, s.report(t))["report-estimates.tex"] + "\\end{document}\n"
	modeltest.Check(t, os.WriteFile(filepath.Join(dir, "paper.tex"), []byte(document), 0o666))
	command := exec.Command(latex, "-halt-on-error", "-interaction=nonstopmode", "-no-shell-escape", "paper.tex")
	command.Dir = dir
	if log, err := command.CombinedOutput(); err != nil || strings.Contains(string(log), `Overfull \vbox`) {
		t.Errorf("%v\n%s", err, log)
	}
}
