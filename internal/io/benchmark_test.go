package io

import (
	"bytes"
	"fmt"
	stdio "io"
	"math"
	"math/rand/v2"
	"path/filepath"
	"testing"
)

// writePanel writes 8 periods of 11 measurements with the given number of decimals.
func writePanel(out stdio.Writer, people, decimals int) (names []string, err error) {
	for i := range 11 {
		names = append(names, fmt.Sprint("y", i))
	}
	random, scale := rand.New(rand.NewPCG(1, 2)), math.Pow10(decimals)
	w := NewWriter(out, CSV, append([]string{"id", "period"}, names...)...)
	for row := range 8 * people {
		w.Int(row / 8)
		w.Int(row % 8)
		for range names {
			w.Number(math.Round(random.NormFloat64()*scale) / scale)
		}
		if err := w.EndRow(); err != nil {
			return nil, err
		}
	}
	return names, w.Close()
}

func BenchmarkReadPanel(b *testing.B) {
	for _, c := range []struct{ decimals, threads int }{{6, 1}, {6, 2}, {17, 1}} {
		b.Run(fmt.Sprintf("decimals=%d/threads=%d", c.decimals, c.threads), func(b *testing.B) {
			src, req := Source{Path: filepath.Join(b.TempDir(), "panel.csv"), Threads: c.threads}, request()
			err := WriteFile(src.Path, func(w stdio.Writer) (err error) {
				req.Numbers, err = writePanel(w, 4000, c.decimals)
				return err
			})
			if err != nil {
				b.Fatal(err)
			}
			b.SetBytes(int64(len(contents(b, src.Path))))
			b.ReportAllocs()
			for b.Loop() {
				mustRead(b, src, req)
			}
		})
	}
}

func BenchmarkWriter(b *testing.B) {
	for b.Loop() {
		if _, err := writePanel(stdio.Discard, 4000, 17); err != nil {
			b.Fatal(err)
		}
	}
}

// BenchmarkTextIDs should cost the same for each row at both sizes. The file is sorted by wave, and its ids by nothing.
func BenchmarkTextIDs(b *testing.B) {
	for _, people := range []int{40_000, 400_000} {
		b.Run(fmt.Sprint("people=", people), func(b *testing.B) {
			random, text := rand.New(rand.NewPCG(1, 2)), []byte("id,period,y\n")
			order := random.Perm(people)
			for period := range 4 {
				for _, person := range order[:people-period*people/10] {
					text = fmt.Appendf(text, "school%d-child%d,%d,%.3f\n", person%997, person, period, random.NormFloat64())
				}
			}
			b.SetBytes(int64(len(text)))
			for b.Loop() {
				mustRead(b, Source{Path: "-", Stdin: bytes.NewReader(text), Threads: 1}, request("y"))
			}
		})
	}
}
