package report

import (
	"cmp"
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
	empty     string // what it says if it has neither
}

func (s *section) say(paragraph string) { s.Text = append(s.Text, paragraph) }

// show adds a figure unless it is empty.
func (s *section) show(f figure) {
	if len(f.Panels) > 0 {
		s.Figures = append(s.Figures, f)
	}
}

func (r *Report) sections() []section {
	all := []section{{ID: "estimates", Title: "Estimates", Text: []string{r.errorsNote()}, Tables: r.estimates, empty: "The model has no parameters."}}
	if r.indices != nil {
		all = append(all, section{ID: "saturated", Title: "Fit against the saturated model", Tables: []paper.Table{r.indexTable()},
			Text: []string{"The saturated model leaves the means and covariances of all measures free. A small p-value says that the model's restrictions on them do not hold."}})
	}
	all = append(all, r.layout().sections()...)
	otherwise := "The data hold too little to show this."
	if r.FilterFailure != "" {
		otherwise = "The filter fails at these estimates: " + r.FilterFailure + "."
	}
	for i, s := range all {
		if len(s.Figures)+len(s.Tables) == 0 {
			all[i].Text = []string{cmp.Or(s.empty, otherwise)}
		}
	}
	return all
}

func (r *Report) writePage(to stdio.Writer, files []File) error {
	p := page{Title: r.layout().title, Style: template.CSS(pageStyle), Verdict: r.verdict(), Sections: r.sections(),
		Model: r.Model.Describe(), ModelText: string(r.Model.Text), Files: files}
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
