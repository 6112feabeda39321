package io

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/compress"
	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"
)

func TestOldStataFilesHaveOneMissingValue(t *testing.T) {
	for _, name := range []string{"foreign108.dta", "foreign110.dta"} {
		p := mustRead(t, Source{Path: "testdata/" + name}, series("count", "score"))
		wantEqual(t, render(p, "count", "score"), "a 0 2.14748364e+09 NaN; bb 0 NaN 1.5")
	}
}

func TestStataReleasesWithTheLayoutOfOthers(t *testing.T) {
	req := fixtureRequest()
	for from, to := range map[string]string{"118": "120", "119": "121"} {
		file := strings.Replace(contents(t, "testdata/pandas"+from+".dta"), "<release>"+from, "<release>"+to, 1)
		wantEqual(t, render(mustRead(t, piped(file), req), req.Numbers...), fixtureRows)
		_, err := ReadPanel(piped(strings.Replace(file, "<release>"+to, "<release>122", 1)), req)
		wantRefusal(t, err, "release 122", "saveold")
	}
	// Release 111 is 110 with the later codes for types.
	file := []byte(contents(t, "testdata/foreign110.dta"))
	file[0] = 111
	copy(file[109:], []byte{file[109] - 127, 253, 255})
	wantEqual(t, render(mustRead(t, piped(string(file)), series("score")), "score"), "a 0 NaN; bb 0 1.5")
}

func TestStataAliasTakesNoRoom(t *testing.T) {
	before, rest, _ := strings.Cut(strings.Replace(contents(t, "testdata/pandas118.dta"), "<release>118", "<release>120", 1), "<data>")
	data, after, _ := strings.Cut(rest, "</data>")
	// The last variable, a float, becomes an alias.
	file := strings.Replace(before, "\xf7\xff</variable_types>", "\xf5\xff</variable_types>", 1) + "<data>"
	for row := range slices.Chunk([]byte(data), len(data)/4) {
		file += string(row[:len(row)-4])
	}
	file += "</data>" + after + strings.Repeat(" ", 16)
	wantEqual(t, mustRead(t, piped(file), request("count")).Numbers["count"], "[100 -127 NaN 0]")
	_, err := ReadPanel(piped(file), fixtureRequest())
	wantRefusal(t, err, `"passed"`, "alias")
}

func TestSPSS(t *testing.T) {
	for _, name := range []string{"haven_none.sav", "haven_byte.sav", "haven_zsav.sav"} {
		whole, req := contents(t, "testdata/"+name), fixtureRequest()
		req.Labels = []string{"a_long_remark"}
		p := mustRead(t, piped(whole), req)
		wantEqual(t, render(p, req.Numbers...), fixtureRows)
		wantEqual(t, p.Labels["a_long_remark"].Values, "["+strings.Repeat("0123456789", 60)+"]")
		const trailer = 48 // of a .zsav file, which holds no data
		for length := len(whole) - trailer - 1; length > 16; length -= 97 {
			_, err := ReadPanel(piped(whole[:length]), req)
			wantRefusal(t, err, "truncated")
		}
	}
}

func FuzzSPSS(f *testing.F) {
	for _, name := range []string{"haven_byte.sav", "haven_zsav.sav", "labelled.sav"} {
		f.Add(contents(f, "testdata/"+name))
	}
	f.Fuzz(func(t *testing.T, file string) {
		req := series()
		req.Optional = []string{"score", "count", "item"}
		checkOutcome(t, file, req)
	})
}

// oldLZ4 writes the codec that Parquet has deprecated, with or without Hadoop's framing.
type oldLZ4 struct {
	compress.Codec
	framed bool
}

func (oldLZ4) CompressionCodec() format.CompressionCodec { return format.Lz4 }

func (c oldLZ4) Encode(_, plain []byte) ([]byte, error) {
	block, err := c.Codec.Encode(nil, plain)
	if c.framed {
		block = append(binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint32(nil, uint32(len(plain))), uint32(len(block))), block...)
	}
	return block, err
}

func TestParquetCodecsAndEncodings(t *testing.T) {
	type row struct {
		ID     string   `parquet:"id,delta"`
		Period int64    `parquet:"period,delta"`
		Small  int32    `parquet:"small,delta"`
		Split  float64  `parquet:"split,split"`
		Coded  *float64 `parquet:"coded,dict"`
		Truth  bool     `parquet:"truth"`
	}
	var rows []row
	var want []string
	for i := range 300 {
		r := row{fmt.Sprint("p", i), int64(i % 3), int32(-i), float64(i) / 8, nil, i%5 == 0}
		coded := "NaN"
		if i%7 > 0 && i < 200 {
			r.Coded, coded = new(float64(i%11)), fmt.Sprint(i%11)
		}
		rows = append(rows, r)
		want = append(want, fmt.Sprint(r.ID, " ", r.Period, " ", r.Small, " ", r.Split, " ", coded, " ", map[bool]int{true: 1}[r.Truth]))
	}
	req := request("small", "split", "coded", "truth")
	for _, codec := range []compress.Codec{&parquet.Uncompressed, &parquet.Snappy, &parquet.Gzip, &parquet.Brotli, &parquet.Zstd,
		&parquet.Lz4Raw, oldLZ4{&parquet.Lz4Raw, true}, oldLZ4{&parquet.Lz4Raw, false}} {
		for version := 1; version <= 2; version++ {
			file := parquetFile(t, rows, parquet.Compression(codec), parquet.DataPageVersion(version), parquet.PageBufferSize(500))
			wantEqual(t, render(mustRead(t, piped(file), req), req.Numbers...), strings.Join(want, "; "))
		}
	}
}

func TestParquetTypesAndPagesOfOtherWriters(t *testing.T) {
	type row struct {
		Large int32   `parquet:"large"`
		Half  [2]byte `parquet:"half"`
	}
	file := []byte(parquetFile(t, []row{{-1, [2]byte{0x00, 0xc1}}, {1, [2]byte{0x00, 0x7e}}, {2, [2]byte{0x01, 0x00}}}))
	start := len(file) - 8 - int(binary.LittleEndian.Uint32(file[len(file)-8:]))
	var footer format.FileMetaData
	if err := thrift.Unmarshal(new(thrift.CompactProtocol), file[start:len(file)-8], &footer); err != nil {
		t.Fatal(err)
	}
	encode := func(value any) []byte {
		data, err := thrift.Marshal(new(thrift.CompactProtocol), value)
		if err != nil {
			t.Fatal(err)
		}
		return data
	}
	footer.Schema[1].LogicalType.Value, footer.Schema[1].ConvertedType = nil, thrift.Null[deprecated.ConvertedType]{V: deprecated.Uint32, Valid: true}
	footer.Schema[2].LogicalType.Value = new(format.Float16Type)
	emptyPage := encode(&format.PageHeader{Type: format.DataPage, DataPageHeader: thrift.Null[format.DataPageHeader]{Valid: true}})
	footer.RowGroups[0].Columns[1].MetaData.DataPageOffset += int64(len(emptyPage))
	tail := encode(&footer)
	changed := bytes.Join([][]byte{file[:4], emptyPage, file[4:start], binary.LittleEndian.AppendUint32(tail, uint32(len(tail))), file[:4]}, nil)
	p := mustRead(t, piped(string(changed)), series("large", "half"))
	wantEqual(t, render(p, "large", "half"), "0 4.294967295e+09 -2.5; 1 1 NaN; 2 2 5.960464477539063e-08")
}
