package io

import (
	"cmp"
	"encoding/binary"
	"slices"
	"strings"

	"github.com/kfest/kfest/internal/io/literal"
)

// compareNaturally orders runs of digits by their value, so that wave2 precedes
// wave10. Only equal texts compare equal.
func compareNaturally(a, b string) int {
	i, j := 0, 0
	for i < len(a) && j < len(b) {
		if !literal.IsDigit(a[i]) || !literal.IsDigit(b[j]) {
			if a[i] != b[j] {
				return cmp.Compare(a[i], b[j])
			}
			i, j = i+1, j+1
			continue
		}
		var x, y string
		x, i = significantDigits(a, i)
		y, j = significantDigits(b, j)
		if len(x) != len(y) {
			return len(x) - len(y)
		}
		if x != y {
			return strings.Compare(x, y)
		}
	}
	if c := cmp.Compare(len(a)-i, len(b)-j); c != 0 {
		return c
	}
	return strings.Compare(a, b)
}

// significantDigits returns the run of digits at s[i:] without leading zeros, and its end.
func significantDigits(s string, i int) (digits string, end int) {
	for i < len(s) && s[i] == '0' {
		i++
	}
	for end = i; end < len(s) && literal.IsDigit(s[end]); {
		end++
	}
	return s[i:end], end
}

// appendSortKey appends bytes that sort as compareNaturally sorts the text, wherever they differ:
// a run of digits becomes a 0, its length and its significant digits.
func appendSortKey(key []byte, s string) []byte {
	for i := 0; i < len(s); {
		if !literal.IsDigit(s[i]) {
			key, i = append(key, s[i]), i+1
			continue
		}
		var digits string
		if digits, i = significantDigits(s, i); len(digits) >= 255 {
			return append(key, '0', 255)
		}
		key = append(append(key, '0', byte(len(digits))), digits...)
	}
	return key
}

// A radixSort orders texts in linear time, by eight bytes of their keys at once.
// Comparing half a million ids pair by pair would take longer than parsing their file.
type radixSort struct {
	texts  []string
	keys   []byte // end to end
	starts []int  // by code, and the end of the last
	spare  []keyWord
}

type keyWord struct {
	word uint64
	code int32
}

// naturalOrder returns the texts' positions in the order of compareNaturally.
func naturalOrder(texts []string) []int32 {
	r := radixSort{texts: texts, starts: make([]int, len(texts)+1), spare: make([]keyWord, len(texts))}
	items := make([]keyWord, len(texts))
	for code, text := range texts {
		r.keys = appendSortKey(doubled(r.keys, 3*len(text)), text)
		r.starts[code+1], items[code].code = len(r.keys), int32(code)
	}
	r.sort(items, 0)
	order := make([]int32, len(texts))
	for i, item := range items {
		order[i] = item.code
	}
	return order
}

// sort orders items whose keys agree in their first depth bytes.
func (r *radixSort) sort(items []keyWord, depth int) {
	const deepest, few = 256, 256
	remains := false
	for i, item := range items {
		key := r.keys[r.starts[item.code]:r.starts[item.code+1]]
		var padded [8]byte
		remains = copy(padded[:], key[min(depth, len(key)):]) > 0 || remains
		items[i].word = binary.BigEndian.Uint64(padded[:])
	}
	switch {
	case !remains || depth > deepest:
		slices.SortFunc(items, func(a, b keyWord) int { return compareNaturally(r.texts[a.code], r.texts[b.code]) })
		return
	case len(items) < few:
		slices.SortFunc(items, func(a, b keyWord) int { return cmp.Compare(a.word, b.word) })
	default:
		r.sortByWord(items)
	}
	for start, end := 0, 0; start < len(items); start = end {
		for end < len(items) && items[end].word == items[start].word {
			end++
		}
		if end-start > 1 {
			r.sort(items[start:end], depth+8)
		}
	}
}

// sortByWord makes a stable pass for each byte that varies, from the last to the first.
func (r *radixSort) sortByWord(items []keyWord) {
	var varies uint64
	for _, item := range items {
		varies |= item.word ^ items[0].word
	}
	for shift := 0; shift < 64; shift += 8 {
		if byte(varies>>shift) == 0 {
			continue
		}
		var next [257]int
		for _, item := range items {
			next[int(byte(item.word>>shift))+1]++
		}
		for b := range 256 {
			next[b+1] += next[b]
		}
		for _, item := range items {
			b := byte(item.word >> shift)
			r.spare[next[b]] = item
			next[b]++
		}
		copy(items, r.spare)
	}
}
