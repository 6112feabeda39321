package io

import (
	"bytes"
	"hash/maphash"
)

// dictionary numbers distinct cells in order of appearance. It needs far less
// memory than a map, and no hashing at all while new cells arrive in rising
// order, as ids and the steps of a long series usually do.
type dictionary struct {
	text     []byte  // all entries, end to end
	ends     []int   // by code
	greatest []byte  // by length, then by bytes
	table    []int32 // open addressing: a code plus one, or 0
	hashed   int     // the entries below this code are in the table
	latest   int32   // the code of the last cell
	seed     maphash.Seed
}

func (d *dictionary) entry(code int) []byte {
	if code == 0 {
		return d.text[:d.ends[0]]
	}
	return d.text[d.ends[code-1]:d.ends[code]]
}

// appendCodes appends the code of each cell.
func (d *dictionary) appendCodes(codes []int32, cells [][]byte) []int32 {
	for i, cell := range cells {
		if i > 0 && bytes.Equal(cell, cells[i-1]) {
			codes = append(codes, codes[len(codes)-1])
		} else if next := d.latest + 1; int(next) < len(d.ends) && bytes.Equal(cell, d.entry(int(next))) {
			codes = append(codes, next) // later waves tend to list people in the same order
		} else {
			codes = append(codes, d.code(cell))
		}
		d.latest = codes[len(codes)-1]
	}
	return codes
}

func (d *dictionary) code(cell []byte) int32 {
	if len(cell) > len(d.greatest) || len(cell) == len(d.greatest) && bytes.Compare(cell, d.greatest) > 0 {
		d.greatest = append(d.greatest[:0], cell...)
		return d.add(cell)
	}
	if len(d.ends) > 0 && bytes.Equal(cell, d.entry(len(d.ends)-1)) {
		return int32(len(d.ends) - 1)
	}
	d.updateTable()
	if found := *d.slot(cell); found > 0 {
		return found - 1
	}
	return d.add(cell)
}

func (d *dictionary) add(cell []byte) int32 {
	d.text = append(doubled(d.text, len(cell)), cell...)
	d.ends = append(doubled(d.ends, 1), len(d.text))
	return int32(len(d.ends) - 1)
}

// doubled makes room for more elements, with less garbage than append leaves.
func doubled[T any](s []T, more int) []T {
	if len(s)+more <= cap(s) {
		return s
	}
	return append(make([]T, 0, 2*len(s)+more), s...)
}

func (d *dictionary) updateTable() {
	if 2*len(d.ends) >= len(d.table) {
		size := max(64, len(d.table))
		for size <= 2*len(d.ends) {
			size *= 2
		}
		d.table, d.hashed, d.seed = make([]int32, size), 0, maphash.MakeSeed()
	}
	for ; d.hashed < len(d.ends); d.hashed++ {
		*d.slot(d.entry(d.hashed)) = int32(d.hashed + 1)
	}
}

// slot returns the table's place that holds the cell, or else the free one for it.
func (d *dictionary) slot(cell []byte) *int32 {
	mask := uint64(len(d.table) - 1)
	for i := maphash.Bytes(d.seed, cell); ; i++ {
		if slot := &d.table[i&mask]; *slot == 0 || bytes.Equal(cell, d.entry(int(*slot-1))) {
			return slot
		}
	}
}

// values returns the entries by code. They share one allocation.
func (d *dictionary) values() []string {
	text, start := string(d.text), 0
	values := make([]string, len(d.ends))
	for code, end := range d.ends {
		values[code], start = text[start:end], end
	}
	return values
}
