package io

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"testing"

	"github.com/kfest/kfest/internal/io/input"
	"github.com/parquet-go/parquet-go"
)

const fixtureRows = "007 2020-01-31 0.1 100 1; 007 2020-02-29 NaN -127 0; 7 2020-01-31 -1234.5678 NaN 1; Zoë 2020-02-29 NaN 0 NaN"

func fixtureRequest() PanelRequest { return request("score", "count", "passed") }

func parquetFile[T any](t testing.TB, rows []T, options ...parquet.WriterOption) string {
	t.Helper()
	var file bytes.Buffer
	if err := parquet.Write(&file, rows, options...); err != nil {
		t.Fatal(err)
	}
	return file.String()
}

func parquetFixture(t testing.TB) string {
	type row struct {
		ID     string   `parquet:"id,dict"`
		Period int32    `parquet:"period,date"`
		Score  *float64 `parquet:"score"`
		Count  *int8    `parquet:"count"`
		Passed *bool    `parquet:"passed"`
	}
	return parquetFile(t, []row{
		{"007", 18292, new(0.1), new(int8(100)), new(true)},
		{"007", 18321, nil, new(int8(-127)), new(false)},
		{"7", 18292, new(-1234.5678), nil, new(true)},
		{"Zoë", 18321, new(math.NaN()), new(int8(0)), nil},
	}, parquet.Compression(&parquet.Snappy), parquet.MaxRowsPerRowGroup(3))
}

func TestFilesOfOtherPrograms(t *testing.T) {
	for _, name := range []string{"pandas114_big_endian.dta", "pandas117.dta", "pandas118.dta", "pandas119.dta",
		"haven12.dta", "haven15.dta", "r_table.txt", "r_csv2.csv", "pandas.xlsx", "openpyxl.xlsx", "duckdb.parquet", "duckdb_v2.parquet"} {
		t.Run(name, func(t *testing.T) {
			path, req := filepath.Join("testdata", name), fixtureRequest()
			for _, src := range []Source{{Path: path}, piped(gzipped(t, contents(t, path)))} {
				wantEqual(t, render(mustRead(t, src, req), req.Numbers...), fixtureRows)
			}
		})
	}
}

func TestEveryCutOfABinaryFileIsRefused(t *testing.T) {
	for _, whole := range []string{contents(t, "testdata/pandas114_big_endian.dta"), contents(t, "testdata/pandas118.dta"),
		contents(t, "testdata/pandas.xlsx"), parquetFixture(t)} {
		for length := len(whole) - 1; length > 16; length -= 13 {
			_, err := ReadPanel(piped(whole[:length]), fixtureRequest())
			wantRefusal(t, err, "truncated")
		}
	}
}

func TestSheets(t *testing.T) {
	src := Source{Path: "testdata/two_sheets.xlsx"}
	_, err := ReadPanel(src, request("y"))
	wantRefusal(t, err, `"First" and "Second"`, "--sheet")
	src.Sheet = "Secnd"
	_, err = ReadPanel(src, request("y"))
	wantRefusal(t, err, `did you mean "Second"?`)
	src.Sheet = "second"
	p := mustRead(t, src, request("y"))
	wantEqual(t, render(p, "y"), "1 0 6; 1 1 NaN")
	wantWords(t, fmt.Sprint(p.Warnings), "formulas")
}

func TestWorkbookBombIsRefused(t *testing.T) {
	var file bytes.Buffer
	archive := zip.NewWriter(&file)
	part, err := archive.Create("xl/workbook.xml")
	if err != nil {
		t.Fatal(err)
	}
	_, err = part.Write(make([]byte, input.FreeExpansion+1))
	if err := errors.Join(err, archive.Close()); err != nil {
		t.Fatal(err)
	}
	_, err = ReadPanel(piped(file.String()), request("y"))
	wantRefusal(t, err, "limit")
}

func TestParquet(t *testing.T) {
	req := fixtureRequest()
	wantEqual(t, render(mustRead(t, piped(parquetFixture(t)), req), req.Numbers...), fixtureRows)

	type row struct {
		ID     uint64    `parquet:"id"`
		Period int64     `parquet:"period,timestamp(millisecond)"`
		Price  int64     `parquet:"price,decimal(2:18)"`
		Single float32   `parquet:"single"`
		Ratio  float64   `parquet:"ratio"`
		List   []float64 `parquet:"list,list"`
	}
	file := parquetFile(t, []row{{math.MaxUint64, 3600_000, -1234, -99.9, math.Inf(1), []float64{1, 2}}})
	src := piped(file)
	src.NA = []string{"-99.9"}
	wantEqual(t, render(mustRead(t, src, request("price", "single")), "price", "single"), "18446744073709551615 1970-01-01 01:00:00 -12.34 NaN")
	_, err := ReadPanel(piped(file), request("ratio"))
	wantRefusal(t, err, `:1: column "ratio"`, "infinite")
	_, err = ReadPanel(piped(file), request("list"))
	wantRefusal(t, err, "holds lists")
}

func TestParquetAcrossPagesAndGroups(t *testing.T) {
	type row struct {
		ID string  `parquet:"id"`
		Y  float64 `parquet:"y"`
	}
	rows := make([]row, 12000)
	for i := range rows {
		rows[i] = row{fmt.Sprint("p", i), float64(i)}
	}
	file := parquetFile(t, rows, parquet.Compression(&parquet.Zstd), parquet.PageBufferSize(1000), parquet.MaxRowsPerRowGroup(5000))
	p := mustRead(t, piped(file), series("y"))
	var got []row
	for i, person := range p.Person {
		got = append(got, row{p.IDs[person], p.Numbers["y"][i]})
	}
	if !slices.Equal(got, rows) {
		t.Error("the rows differ from those written")
	}
}

func TestParquetBombIsRefused(t *testing.T) {
	type row struct {
		Y []byte `parquet:"y"`
	}
	file := parquetFile(t, slices.Repeat([]row{{make([]byte, 1<<10)}}, 40<<10), parquet.Compression(&parquet.Zstd),
		parquet.SkipPageBounds("y"), parquet.PageBufferSize(4<<20))
	_, err := ReadPanel(piped(file), series("y"))
	wantRefusal(t, err, "limit")
}
