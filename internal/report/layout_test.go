package report

import (
	"encoding/json"
	"html"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/kfest/kfest/internal/modeltest"
)

// checkLayout renders the pages in headless Chromium, each in a frame of testdata/layout.html, which measures them.
func checkLayout(t *testing.T, pages map[string]string) {
	browser := findChromium(t)
	const control = "control"
	pages[control] = `<svg viewBox="0 0 99 99"><text y="50">one</text><text y="52">two</text><text x="95" y="20">three</text><g class="marks"></g></svg>`
	harness, err := os.ReadFile("testdata/layout.html")
	modeltest.Check(t, err)
	for name, page := range pages {
		harness = append(harness, `<iframe name="`+name+`" width="800" srcdoc="`+html.EscapeString(page)+`"></iframe>`...)
	}
	dir := t.TempDir()
	file := filepath.Join(dir, "layout.html")
	modeltest.Check(t, os.WriteFile(file, harness, 0o666))

	flags := []string{"--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
		"--disable-component-update", "--disable-sync", "--user-data-dir=" + filepath.Join(dir, "profile"), "--dump-dom"}
	if os.Geteuid() == 0 {
		flags = append(flags, "--no-sandbox")
	}
	address := url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(file), "/")}
	dom, err := exec.CommandContext(t.Context(), browser, append(flags, address.String())...).Output()
	modeltest.Check(t, err)
	answer := regexp.MustCompile(`<output>([^<]*)</output>`).FindSubmatch(dom)
	if answer == nil {
		t.Fatalf("the browser gave no measurements: %.300s", dom)
	}
	var measured map[string]struct {
		Plots  int
		Faults []string
	}
	modeltest.Check(t, json.Unmarshal([]byte(html.UnescapeString(string(answer[1]))), &measured))
	for name := range pages {
		want := 0
		if name == control {
			want = 3 // an overlap, a label that is cut off, and an empty plot
		}
		if m := measured[name]; m.Plots == 0 || len(m.Faults) != want {
			t.Errorf("%s has %d plots and %d faults: %q", name, m.Plots, len(m.Faults), m.Faults[:min(len(m.Faults), 10)])
		}
	}
}

func findChromium(t *testing.T) string {
	for _, name := range []string{"chromium", "chromium-browser", "google-chrome"} {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	t.Skip("Chromium is not on PATH, so the rendered layout is not checked")
	return ""
}
