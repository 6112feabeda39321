package results

import (
	"bytes"
	"fmt"
	"os"
	"slices"

	"github.com/kfest/kfest/internal/inference"
	"github.com/kfest/kfest/internal/io"
	"github.com/kfest/kfest/internal/io/pattern"
	"github.com/kfest/kfest/internal/io/phrase"
)

// The report's page says who made it, and lists the files that were written beside it.
const (
	reportPage      = "report.html"
	reportSignature = "Made by kfest report"
)

var (
	listedInReport = pattern.Lazy(`<code>(report-[\w-]+)\.(\w+)</code>`)
	// fromAFit matches what kfest's commands can have written about a fit.
	fromAFit = pattern.Lazy(`^(report-[\w-]+|optima|effects|draws|profile|profile-curve|higher-optimum|compare|smoothed|loglik|gradient|bootstrap)\.(csv|json|tex|md)$`)
)

// clearEarlier removes an earlier fit's optima and report with the commit. What a user sent
// to the folder, or may have written, stays, with a warning if the estimates have changed.
func (o *Output) clearEarlier(folder *io.Folder, earlier *Document, r *inference.Result) (warnings []string) {
	var current []string
	for _, f := range o.files(r) {
		current = append(current, f.name)
	}
	stale := append(o.reportFiles(), OptimaFile, jsonTwin(OptimaFile))
	entries, _ := os.ReadDir(o.Dir)
	var left []string
	for _, entry := range entries {
		name := entry.Name()
		if slices.Contains(current, name) || slices.Contains(stale, name) && folder.Remove(name) {
			continue
		}
		if fromAFit().MatchString(name) {
			left = append(left, name)
		}
	}
	if len(left) == 0 || earlier.Loglik == r.Loglik && earlier.Errors == string(r.Errors) && earlier.Data.Cluster == o.Data.Cluster {
		return nil
	}
	return []string{fmt.Sprintf("%s still holds %s from before this fit", o.Dir, phrase.Abbreviate(left))}
}

// reportFiles returns the names of the report in the folder, with its tables in either format.
func (o *Output) reportFiles() []string {
	page, _ := os.ReadFile(o.path(reportPage))
	if !bytes.Contains(page, []byte(reportSignature)) {
		return nil
	}
	names := []string{reportPage}
	for _, listed := range listedInReport().FindAllStringSubmatch(string(page), -1) {
		if names = append(names, listed[1]+"."+listed[2]); listed[2] == string(io.CSV) || listed[2] == string(io.JSON) {
			names = append(names, listed[1]+".csv", listed[1]+".json")
		}
	}
	return names
}
