package study

import (
	"bytes"
	"encoding/json"
	"fmt"
	stdio "io"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/kfest/kfest/internal/inference"
	"github.com/kfest/kfest/internal/io"
	"github.com/kfest/kfest/internal/numbers"
	"github.com/kfest/kfest/internal/results"
	"github.com/kfest/kfest/internal/study/shard"
)

// Summary is a finished study. Its Warnings and Problems include those that the replicates gave.
type Summary struct {
	Plan
	Tally     Tally
	records   []shard.Record
	estimates []inference.Estimate // the bootstrap's table
	write     func(stdio.Writer, io.Format) error
}

// Tally counts the replicates.
type Tally struct {
	Seed       uint64    `json:"seed"`
	Replicates int       `json:"replicates"`
	Used       int       `json:"replicates_used"`
	Failed     int       `json:"replicates_failed"`
	Failures   []Failure `json:"failed_replicates"`
}

// Failure is a replicate that the summary leaves out.
type Failure struct {
	Replicate int    `json:"replicate"`
	Cause     string `json:"cause"`
}

// Summarize takes all the replicates, in order.
func (p *Plan) Summarize(records []shard.Record) *Summary {
	s := &Summary{Plan: *p, records: records, Tally: Tally{Seed: p.Seed, Replicates: len(records), Failures: []Failure{}}}
	s.Warnings, s.Problems = append([]string{}, p.Warnings...), append([]string{}, p.Problems...)
	for _, r := range records {
		if r.Status != shard.OK {
			s.Tally.Failures = append(s.Tally.Failures, Failure{r.Replicate, r.Status})
		}
	}
	s.Tally.Failed = len(s.Tally.Failures)
	s.Tally.Used = len(records) - s.Tally.Failed
	switch p.Kind {
	case Bootstrap:
		s.summarizeBootstrap()
	case MonteCarlo:
		s.summarizeMonteCarlo()
	case Effects:
		s.summarizeEffects()
	}
	return s
}

// judgeFailures reports any failed replicates, as a problem if they are more than one in so many.
func (s *Summary) judgeFailures(oneIn int, advice string) {
	if s.Tally.Failed == 0 {
		return
	}
	counts := map[string]int{}
	for _, failure := range s.Tally.Failures {
		counts[failure.Cause]++
	}
	var causes []string
	for _, cause := range slices.Sorted(maps.Keys(counts)) {
		causes = append(causes, fmt.Sprintf("%d %s", counts[cause], strings.ReplaceAll(cause, "_", " ")))
	}
	report := fmt.Sprintf("%d of %d replicates failed (%s) and are left out", s.Tally.Failed, s.Tally.Replicates, strings.Join(causes, ", "))
	if s.Tally.Failed*oneIn > s.Tally.Replicates {
		s.Problems = append(s.Problems, fmt.Sprintf("%s; above %d%%, the rest cannot be trusted to stand for all: %s", report, 100/oneIn, advice))
	} else {
		s.Warnings = append(s.Warnings, report)
	}
}

// draws returns one of the numbers of each replicate that did not fail.
func (s *Summary) draws(column int) []float64 {
	sample := make([]float64, 0, s.Tally.Used)
	for _, r := range s.records {
		if r.Status == shard.OK {
			sample = append(sample, r.Values[column])
		}
	}
	return sample
}

// Write writes the study's main table.
func (s *Summary) Write(to stdio.Writer, format io.Format) error { return s.write(to, format) }

// drawNames names the numbers of a replicate.
func (p *Plan) drawNames() (names []string) {
	ofRows := func(rows []results.Row, suffix string) {
		for _, row := range rows {
			names = append(names, results.ColumnName(row.Key())+suffix)
		}
	}
	switch {
	case p.Kind == Bootstrap && p.Fit != nil:
		ofRows(p.Fit.Parameters, "")
	case p.Kind == MonteCarlo:
		ofRows(p.Truth, "")
		ofRows(p.Truth, ":std_error")
	case p.Kind == Effects:
		for _, e := range p.Effects {
			names = append(names, fmt.Sprintf("%s:%d:%s", e.Kind, e.Period, e.Name))
		}
	}
	return names
}

// WriteDraws writes a row for each replicate. A failed one has its cause and no numbers.
func (s *Summary) WriteDraws(to stdio.Writer, format io.Format) error {
	names := s.drawNames()
	none := slices.Repeat([]float64{math.NaN()}, len(names))
	w := io.NewWriter(to, format, append([]string{"replicate", "status"}, names...)...)
	for _, r := range s.records {
		w.Int(r.Replicate)
		w.Text(r.Status)
		if r.Status != shard.OK {
			r.Values = none
		}
		writeNumbers(w, r.Values...)
		if err := w.EndRow(); err != nil {
			return err
		}
	}
	return w.Close()
}

// writeNumbers leaves the cell of an infinity empty too.
func writeNumbers(w *io.Writer, values ...float64) {
	for _, x := range values {
		w.Number(orNaN(numbers.Nullable(x)))
	}
}

func isGrouped(rows []results.Row) bool { return len(rows) > 0 && rows[0].Group != nil }

// setTable makes the main table one of so many rows, which JSON has in a document with the tally.
func (s *Summary) setTable(columns []string, rows int, writeRow func(w *io.Writer, i int)) {
	table := func(to stdio.Writer, format io.Format) error {
		w := io.NewWriter(to, format, columns...)
		for i := range rows {
			writeRow(w, i)
			if err := w.EndRow(); err != nil {
				return err
			}
		}
		return w.Close()
	}
	s.write = func(to stdio.Writer, format io.Format) error {
		if format != io.JSON {
			return table(to, format)
		}
		var list bytes.Buffer
		if err := table(&list, format); err != nil {
			return err
		}
		document := struct {
			FormatVersion int `json:"format_version"`
			Tally
			Warnings   []string        `json:"warnings"` // the next list's too
			Failures   []string        `json:"failures"`
			Parameters json.RawMessage `json:"parameters,omitempty"`
			Effects    json.RawMessage `json:"effects,omitempty"`
		}{FormatVersion: results.FormatVersion, Tally: s.Tally, Warnings: s.allWarnings(), Failures: s.Problems}
		if s.Kind == Effects {
			document.Effects = list.Bytes()
		} else {
			document.Parameters = list.Bytes()
		}
		return results.WriteJSON(to, document)
	}
}

func (s *Summary) allWarnings() []string { return append(slices.Clone(s.Problems), s.Warnings...) }
