package study

import "github.com/kfest/kfest/internal/model"

// alignLabels gives the mixture components in values the labels of those in the
// reference that they are most like. It returns the row that each row came from.
func alignLabels(m *model.Model, reference, values []float64) (source []int) {
	if form, latent := m.Form.(model.Latent); latent {
		return form.Align(reference, values)
	}
	for row := range values {
		source = append(source, row)
	}
	return source
}

// oriented returns the values with the signs that estimates have.
func oriented(m *model.Model, values []float64) []float64 {
	if form, latent := m.Form.(model.Latent); latent {
		return form.Oriented(values)
	}
	return values
}
