package io

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/kfest/kfest/internal/io/delimited"
	"github.com/kfest/kfest/internal/io/input"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

const cleanCSV = "id,period,Größe,y\n1,8,-0.25,1234.5\n1,10,,1\n2,8,1.125,0\n"

func encoded(t testing.TB, e encoding.Encoding, text string) string {
	t.Helper()
	out, err := e.NewEncoder().String(text)
	if err != nil {
		t.Fatal(err)
	}
	return out
}

func savedForms(t testing.TB) map[string]string {
	swap := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(cleanCSV) }
	return map[string]string{
		"clean":               cleanCSV,
		"byte-order mark":     "\ufeff" + cleanCSV,
		"UTF-16":              encoded(t, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), swap(",", "\t", "\n", "\r\n")),
		"unmarked UTF-16":     encoded(t, unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), cleanCSV),
		"German Excel":        encoded(t, charmap.Windows1252, "Panel;;;\r\n;;;\r\n"+swap("1234.5", "1.234,5", ",", ";", ".", ",", "\n", "\r\n")),
		"old Mac":             swap("\n", "\r"),
		"no last line end":    strings.TrimSuffix(cleanCSV, "\n"),
		"gzip":                gzipped(t, cleanCSV),
		"whitespace":          swap(",,", " \t.a  ", ",", "   ", "\n", " \n  "),
		"NumPy":               "# " + swap(",,", " nan ", ",", " "),
		"padded":              swap(",", " , "),
		"bars":                swap(",", "|"),
		"empty rows":          swap("\n", "\n,,,\n\n  \n"),
		"trailing separators": swap("\n", ",\n"),
		"titles":              "sep=,\nA 5\" \"title, by period\n\"open\n\n" + cleanCSV,
		"spelling":            swap("id", " ID", "Größe", "GRO\u0308SSE\u00a0"),
		"grouped":             swap("1234.5", `"1,234.5"`),
		"spaced thousands":    swap("1234.5", "1\u202f234.5", "-", "−"),
		"quoted commas":       swap("1234.5", `"1234,5"`, "-0.25", `"-0,25"`, "1.125", `"1,125"`),
		"logical":             swap(",1\n", ",TRUE\n", ",0\n", ",false\n", ",,", ",#N/A,"),
		"float ids":           swap("\n1,8", "\n1.0,8.0", "\n1,10", "\n1.0,10", "\n2,", "\n2.0,"),
		"exponents":           swap("-0.25", "-2.5E-1", "1234.5", "+1.2345e+03"),
		"row names and notes": ",id,period,Größe,y,note\n0,1,8,-0.25,1234.5,\"a,\n\"\"b\"\"\"\n1,1,10,NA,1,5\" disk\n2,2,8,1.125,0,\n",
	}
}

func TestSavedFormsReadAlike(t *testing.T) {
	for name, text := range savedForms(t) {
		t.Run(name, func(t *testing.T) {
			src := Source{Path: "-", Stdin: iotest.OneByteReader(strings.NewReader(text))}
			p := mustRead(t, src, request("Größe", "y"))
			wantEqual(t, render(p, "Größe", "y"), "1 8 -0.25 1234.5; 1 10 NaN 1; 2 8 1.125 0")
			wantEqual(t, p.Warnings, "[]")
		})
	}
}

func TestRefusals(t *testing.T) {
	const head = "id,period,y\n"
	packed := gzipped(t, head+"1,0,1\n2,0,2\n")
	for name, c := range map[string]struct {
		text  string
		words []string
	}{
		"text":               {head + "1,0,1\n\n1,1,many\n", []string{`input:4: column "y": "many" is not a number`}},
		"hexadecimal":        {head + "1,0,0x10\n", []string{"not a number"}},
		"bare exponent":      {head + "1,0,1e\n", []string{"not a number"}},
		"infinite":           {head + "1,0,-Inf\n", []string{":2:", "infinite"}},
		"overflow":           {head + "1,0,1e999\n", []string{"1e999", "infinite"}},
		"duplicate":          {head + "17,8,1\n2,8,1\n17,8.0,2\n", []string{":4:", `"17"`, `"8"`, "line 2"}},
		"cut row":            {head + "1,0,1\n1,1", []string{":3:", "2 cells", "truncated"}},
		"long row":           {head + "1,0,1,5\n2,0,2,5\n", []string{":2:", "4 cells"}},
		"open quote":         {head + "1,0,1\n\"2,0,1\n3,0,1\n", []string{":3:", "never closes"}},
		"cut gzip":           {packed[:len(packed)-6], []string{"truncated"}},
		"gzip bomb":          {gzipped(t, head+strings.Repeat(strings.Repeat(" ", 1<<16)+"\n", 600)), []string{"limit"}},
		"endless line":       {strings.Repeat("x", input.MaxLineBytes+1), []string{":1:", "limit"}},
		"too many columns":   {head + strings.Repeat(",", input.MaxColumns+1) + "\n", []string{"limit"}},
		"near name":          {"id,period,yy\n1,0,1\n", []string{`"y"`, `did you mean "yy"?`}},
		"two of a name":      {"id,period,y,y\n1,0,1,2\n", []string{"columns 3 and 4"}},
		"wide file":          {"id,y0,y1\n1,1,2\n", []string{"--wide"}},
		"no id":              {head + "1,0,1\n,1,1\n", []string{":3:", "id is missing"}},
		"NA id":              {head + "1,0,1\nNA,1,1\n", []string{":3:", "id is missing"}},
		"no period":          {head + "1,.,1\n", []string{"period is missing"}},
		"totals":             {head + "1,1,1\n1,2,1\nTotal,3,2\n", []string{":4:", "summary"}},
		"word among numbers": {head + "1,K,1\n1,1,1\n", []string{`"K"`, "data.periods"}},
		"impossible date":    {head + "1,2020-01-31,1\n1,2020-02-31,1\n", []string{":3:", "not a date"}},
		"day or month":       {head + "1,01/02/2024,1\n1,02/01/2024,1\n", []string{"day or the month"}},
		"unclear comma":      {head + "1,0,\"1,234\"\n", []string{"1234 or 1.234", "--decimal"}},
		"unclear point":      {"id;period;y\n1;0;1.234\n", []string{"1.234 or 1234", "--decimal"}},
		"mixed marks":        {"id;period;y\n1;0;0,5\n1;1;0.5\n", []string{":3:", "--decimal"}},
		"empty":              {" \n", []string{"is empty"}},
		"no rows":            {head, []string{"no rows"}},
		"binary":             {"\x01\x00\x00\x00\x02\n", []string{"not a table"}},
		"old Excel":          {"\xd0\xcf\x11\xe0", []string{".xls"}},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := ReadPanel(piped(c.text), request("y"))
			wantRefusal(t, err, c.words...)
		})
	}
}

func TestBadPathIsTheUsersMistakeButBadDiskIsNot(t *testing.T) {
	_, err := ReadPanel(Source{Path: "testdata/absent.csv"}, request("y"))
	wantRefusal(t, err, "no such file")
	_, err = ReadPanel(Source{Path: "testdata"}, request("y"))
	wantRefusal(t, err, "directory")
	failure := errors.New("bad disk")
	if _, err = ReadPanel(Source{Path: "-", Stdin: iotest.ErrReader(failure)}, request("y")); !errors.Is(err, failure) {
		t.Errorf("got %v, want the reader's error", err)
	}
}

func TestOptionsSettleWhatIsUnclear(t *testing.T) {
	for decimal, want := range map[string]string{"comma": "1 0 1.234; 1 1 2000", "point": "1 0 1234; 1 1 2"} {
		src := piped("id;period;y\n1;0;1,234\n1;1;2.000\n")
		src.Decimal = decimal
		wantEqual(t, render(mustRead(t, src, request("y")), "y"), want)
	}
	src := piped(encoded(t, charmap.Windows1251, "id,period,балл\nЯ,0,-99.0\nЯ,1,refused\nЯ,99,2\n"))
	src.Encoding, src.NA = "windows-1251", []string{"-99", "refused", "99"}
	wantEqual(t, render(mustRead(t, src, request("балл")), "балл"), "Я 0 NaN; Я 1 NaN; Я 99 2")
}

func TestDecimalMarkIsFoundAfterManyWholeNumbers(t *testing.T) {
	p := mustRead(t, piped("x\ty\n"+strings.Repeat("1\t2\n", delimited.SampleBytes)+"1\t0,5\n"), series("y"))
	wantEqual(t, p.Numbers["y"][delimited.SampleBytes], "0.5")
}

func TestWarnings(t *testing.T) {
	for text, words := range map[string][]string{
		"id;period;y\n1;0;0,5\n1;1;1.234\n":                          {":3:", "read as 1234"},
		"id,period,y\n1,0,1\n1,1,4\n2,0,-99\n2,1,-99\n3,0,-99\n":     {"3 cells", "--na=-99"},
		"id,period,y\n1,0,20\n1,1,80\n2,0,-9\n2,1,-9\n3,0,-9\n":      {"--na=-9"},
		"id,period,y\n1,0,1\n1,1,4\n2,0,9999\n":                      {"--na=9999"},
		"id,period,y\n1,pre,1\n1,post,2\n":                           {"post, pre", "data.periods"},
		"id,period,y\n7,0,1\n7.0,1,2\n":                              {"different people"},
		"id,period,y\nZo\xeb,0,1\n":                                  {"Windows-1252"},
		"id,period,y\n1,0,40\n1,1,95\n2,0,99\n2,1,99\n3,0,99\n4,0,7": nil,
	} {
		warnings := mustRead(t, piped(text), request("y")).Warnings
		if len(warnings) != min(1, len(words)) {
			t.Errorf("%q: got warnings %q", text, warnings)
		}
		wantWords(t, strings.Join(warnings, ""), words...)
	}
}

func TestChunksKeepRowsAndLines(t *testing.T) {
	var text strings.Builder
	text.WriteString("id,period,note,y\r\n")
	const rows = 40000
	for row := range rows {
		fmt.Fprintf(&text, "%d,%d,\"a\r\n\"\",b\",%d.5\r\n", (rows-row)/4, row%4, row)
	}
	for _, threads := range []int{1, 4} {
		src := piped(text.String())
		src.Threads = threads
		p := mustRead(t, src, request("y"))
		wantEqual(t, len(p.Person), strconv.Itoa(rows))
		for row, y := range p.Numbers["y"] {
			if y != float64(row)+0.5 || p.Line(row) != 2+2*row || int(p.Person[row]) != (rows-row)/4 {
				t.Fatalf("row %d has value %v, line %d and person %d", row, y, p.Line(row), p.Person[row])
			}
		}
	}
	_, err := ReadPanel(piped(text.String()+"x,0,,bad\n"), request("y"))
	wantRefusal(t, err, ":80002:")
}

func TestReadText(t *testing.T) {
	const saved = "name: Größe\r\nperiods: 3\r"
	for _, text := range []string{"\ufeff" + saved, encoded(t, charmap.Windows1252, saved),
		encoded(t, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), saved)} {
		got, err := ReadText(piped(text), 100)
		wantEqual(t, fmt.Sprint(string(got), err), "name: Größe\nperiods: 3\n<nil>")
	}
	_, err := ReadText(piped(saved), 5)
	wantRefusal(t, err, "limit of 5 bytes")
}

func TestStreamNumbers(t *testing.T) {
	var rows []string
	warnings, err := StreamNumbers(piped("u;Y\n0,5;1\n;\n;3\n"), []string{"y", "u", "y"}, func(line int, values []float64) error {
		rows = append(rows, fmt.Sprint(line, values))
		return nil
	})
	wantEqual(t, fmt.Sprint(rows, warnings, err), "[2 [1 0.5 1] 4 [3 NaN 3]] [standard input:3: empty rows are skipped] <nil>")
	stop := errors.New("stop")
	if _, err = StreamNumbers(piped("u\n1\n"), []string{"u"}, func(int, []float64) error { return stop }); !errors.Is(err, stop) {
		t.Errorf("got %v, want the visitor's error", err)
	}
}
