package io

import (
	"maps"
	"slices"

	"github.com/kfest/kfest/internal/io/literal"
	"github.com/kfest/kfest/internal/io/spelling"
)

// valueLabels returns what a Stata or SPSS file calls the codes of a column.
func (f *frame) valueLabels(column int) map[string]string {
	if f.header.ValueLabels == nil {
		return nil
	}
	return f.header.ValueLabels(column)
}

// categoryKey is equal for texts that name the same category.
func categoryKey(text string) string {
	switch key := periodKey(text); key {
	case "true":
		return "1"
	case "false":
		return "0"
	default:
		return key
	}
}

// column returns a copy of a column of text, without the cells that the user declared missing.
// A cell that names one of the categories, by its text or its value label, takes that spelling.
func (f *frame) column(slot int, name string, categories []string) Labels {
	labels, codes := f.labels[slot].clone(), f.missing.of(name)
	if categories == nil {
		labels.rewrite(func(text string) string {
			if slices.Contains(codes, text) {
				return ""
			}
			return text
		})
		return labels
	}
	byKey := map[string]string{}
	for _, code := range codes {
		byKey[categoryKey(code)] = ""
	}
	for _, category := range categories {
		byKey[categoryKey(category)] = category
	}
	var named map[string]string
	if periodNumbers(categories) == nil {
		named = f.valueLabels(f.chosen.Labels[slot])
	}
	labels.rewrite(func(text string) string {
		label, isLabelled := named[text]
		byLabel, labelFits := byKey[categoryKey(label)]
		byText, textFits := byKey[categoryKey(text)]
		switch {
		case slices.Contains(categories, label) && isLabelled:
			return label
		case isLabelled && labelFits:
			return byLabel
		case isLabelled && (!textFits || byText != ""):
			return text + " (" + label + ")"
		case slices.Contains(categories, text) || !textFits:
			return text
		}
		return byText
	})
	return labels
}

// ListCategories returns the values of a column as a model's categories would list them, without those
// that say that there is no answer. They are ordered unless they are words that the file gives no codes.
func ListCategories(src Source, req PanelRequest, column string) (categories []string, ordered bool, err error) {
	req.Numbers, req.Optional, req.Labels, req.Categories = nil, nil, []string{column}, nil
	p, err := ReadPanel(src, req)
	if err != nil {
		return nil, false, err
	}
	named := p.valueLabels[column]
	categories = slices.DeleteFunc(p.Labels[column].Values, func(text string) bool {
		return literal.MeansNoAnswer(text) || literal.MeansNoAnswer(named[text])
	})
	values := periodNumbers(categories)
	if values == nil {
		return categories, false, nil
	}
	byValue := map[float64]string{}
	for i, x := range values {
		byValue[x] = literal.NumberText(x)
		categories[i] = named[categories[i]]
	}
	// Labels say more than codes, if every code has one of its own.
	folded := map[string]bool{}
	for _, label := range categories {
		folded[spelling.Fold(label)] = true
	}
	if !folded[""] && len(folded) == len(values) && periodNumbers(categories) == nil {
		for i, x := range values {
			byValue[x] = categories[i]
		}
	}
	categories = categories[:0]
	for _, x := range slices.Sorted(maps.Keys(byValue)) {
		categories = append(categories, byValue[x])
	}
	return categories, true, nil
}
