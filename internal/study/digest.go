package study

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"math"

	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/panel"
)

// digestLength is in bytes: enough against accidents, and short enough for a message.
const digestLength = 8

func digestOfText(text []byte) string {
	sum := sha256.Sum256(text)
	return fmt.Sprintf("digest %x", sum[:digestLength])
}

func appendNumbers(text []byte, numbers ...float64) []byte {
	for _, x := range numbers {
		if math.IsNaN(x) {
			x = math.NaN() // of which there are many patterns
		}
		text = binary.LittleEndian.AppendUint64(text, math.Float64bits(x))
	}
	return text
}

func digestOfNumbers(numbers []float64) string { return digestOfText(appendNumbers(nil, numbers...)) }

// sumOf returns a sum that tells lists of numbers apart, and that changes little with their last digits.
func sumOf(values []float64) (sum float64) {
	const goldenAngle = 2.399963229728653
	for i, x := range values {
		if !math.IsNaN(x) {
			sum += math.Cos(goldenAngle*float64(i)) * math.Asinh(x)
		}
	}
	return sum
}

// digestOfPanel covers the numbers that the model reads, whatever file held them.
func digestOfPanel(m *model.Model, p *panel.Panel) string {
	hash := sha256.New()
	var text []byte
	for series := range p.Series() {
		text = appendNumbers(text[:0], float64(p.Len(series)), p.Weight(series), float64(unitOf(p, series)))
		for t := range p.Len(series) {
			for column := range m.Columns {
				text = appendNumbers(text, p.Value(column, series, t))
			}
		}
		hash.Write(text)
	}
	return digestOfText(hash.Sum(nil))
}
