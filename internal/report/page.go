package report

import (
	_ "embed"
	"html/template"
	stdio "io"
	"slices"
	"strings"

	"github.com/kfest/kfest/internal/report/paper"
)

var (
	//go:embed page.html
	pageTemplate string
	//go:embed page.css
	pageStyle string
)

// page is what the template shows.
type page struct {
	Title, Subtitle string
	Style           template.CSS
	Verdict         verdict
	Sections        []section
	Model           []string // in words
	ModelText       string
	Files           []File
}

// section is a heading, a few paragraphs on how to read what follows, and then figures and tables.
type section struct {
	ID, Title string
	Text      []string
	Figures   []figure
	Tables    []paper.Table
}

func (s *section) say(paragraph string) { s.Text = append(s.Text, paragraph) }

// show adds a figure unless it is empty.
func (s *section) show(f figure) {
	if len(f.Panels) > 0 {
		s.Figures = append(s.Figures, f)
	}
}

func (r *Report) sections() []section {
	all := []section{{ID: "estimates", Title: "Estimates", Text: []string{r.errorsNote()}, Tables: r.estimates}}
	if r.Model.Grid {
		all = append(all, r.transitionSection(), r.distributionSection(), r.samplePathSection(), r.shareSection(), r.correlationSection(), r.residualSection())
	} else {
		all = append(all, r.seriesSection(), r.residualSection(), r.autocorrelationSection())
	}
	for i, s := range all {
		if len(s.Figures)+len(s.Tables) == 0 {
			all[i].Text = []string{r.whyEmpty(s.ID)}
		}
	}
	return all
}

func (r *Report) whyEmpty(id string) string {
	switch {
	case id == "estimates":
		return "The model has no parameters."
	case id == "transitions" && len(r.Periods) == 1:
		return "The model has one period, and so no transition."
	case id == "transitions" && len(r.Curves) == 0:
		return "The factors stay constant, or the data lack the inputs of their transitions."
	case r.FilterFailure != "":
		return "The filter fails at these estimates: " + r.FilterFailure + "."
	}
	return "The data hold too little to show this."
}

func (r *Report) writePage(to stdio.Writer, files []File) error {
	p := page{Title: "State-space model", Style: template.CSS(pageStyle), Verdict: r.verdict(), Sections: r.sections(),
		Model: r.Model.Describe(), ModelText: string(r.Model.Text), Files: files}
	if r.Model.Grid {
		p.Title = "Dynamic latent factor model"
	}
	// The page must not depend on where the folder lies.
	p.Model[0] = strings.TrimPrefix(p.Model[0], r.Model.File+": ")
	if first, _, _ := strings.Cut(p.ModelText, "\n"); strings.HasPrefix(first, "#") && !strings.Contains(first, "$schema=") {
		p.Subtitle = strings.Trim(first, "# ")
	}
	t, err := template.New("page").Funcs(template.FuncMap{"plain": paper.Plain, "lines": plainLines}).Parse(pageTemplate)
	if err != nil {
		return err
	}
	return t.Execute(to, p)
}

func plainLines(text string) string {
	lines := slices.Collect(strings.Lines(text))
	for i, line := range lines {
		lines[i] = strings.TrimRight(paper.Plain(line), " ")
	}
	return strings.Join(lines, "\n")
}
