package io

import (
	"archive/zip"
	"bytes"
	"cmp"
	"fmt"
	"strings"
	"testing"
)

// The styles of workbook's cells, by their number.
const workbookStyles = `<styleSheet><numFmts>
<numFmt numFmtId="164" formatCode="_-* #,##0.00\ &quot;DM&quot;_-;[Red]\-0"/><numFmt numFmtId="165" formatCode="[$-407]mmm\ yy"/></numFmts>
<cellStyleXfs><xf numFmtId="14"/></cellStyleXfs>
<cellXfs><xf numFmtId="0"/><xf numFmtId="14"/><xf numFmtId="164"/><xf numFmtId="165"/><xf numFmtId="43"/></cellXfs></styleSheet>`

// workbook stores one sheet uncompressed, with the settings in its workbook part.
func workbook(t testing.TB, settings, sheet string) string {
	var file bytes.Buffer
	archive := zip.NewWriter(&file)
	for _, part := range [][2]string{
		{"xl/workbook.xml", `<workbook>` + settings + `<sheets><sheet name="A" sheetId="1" r:id="a"/></sheets></workbook>`},
		{"xl/_rels/workbook.xml.rels", `<Relationships><Relationship Id="a" Type="x/worksheet" Target="/xl/a.xml"/>
			<Relationship Id="b" Type="x/styles" Target="styles.xml"/><Relationship Id="c" Type="x/sharedStrings" Target="s.xml"/></Relationships>`},
		{"xl/styles.xml", workbookStyles},
		{"xl/s.xml", `<sst><si><t/></si><si><r><t>A&amp;</t></r><r><t>B</t></r><rPh><t>guide</t></rPh></si></sst>`},
		{"xl/a.xml", sheet},
	} {
		w, err := archive.CreateHeader(&zip.FileHeader{Name: part[0]})
		if err == nil {
			_, err = w.Write([]byte(part[1]))
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	if err := archive.Close(); err != nil {
		t.Fatal(err)
	}
	return file.String()
}

// sheetXML writes rows of cells parted by bars, below the header id, period, y, note. A cell is XML, a 'text or a number.
func sheetXML(after string, rows ...string) string {
	text := `<?xml version="1.0"?><!-- a > b --><x:worksheet><x:sheetData>`
	for _, row := range append([]string{"'id|'period|'y|'note"}, rows...) {
		text += "<x:row>"
		for cell := range strings.SplitSeq(row, "|") {
			if words, isText := strings.CutPrefix(cell, "'"); isText {
				cell = `<x:c t='inlineStr'><x:is><x:t>` + words + `</x:t></x:is></x:c>`
			} else if !strings.HasPrefix(cell, "<") {
				cell = "<x:c><x:v>" + cell + "</x:v></x:c>"
			}
			text += cell
		}
		text += "</x:row>"
	}
	return text + "</x:sheetData>" + after + "</x:worksheet>"
}

func styled(style int, value string) string {
	return fmt.Sprintf(`<c s="%d"><v>%s</v></c>`, style, value)
}

func TestWorkbookCellsMeanWhatTheirTypeSays(t *testing.T) {
	const recalculate = `<calcPr fullCalcOnLoad="1"/>`
	merged := `<mergeCells><mergeCell ref="%s"/></mergeCells>`
	for name, c := range map[string]struct{ settings, sheet, want, warning, refusal string }{
		"money formats":       {sheet: sheetXML("", styled(2, "1906")+"|"+styled(4, "1")+"|"+styled(2, "2.5")), want: "1906 1 2.5"},
		"date formats":        {sheet: sheetXML("", "1|"+styled(1, "43861")+"|1", "1|"+styled(3, "43890")+"|2"), want: "1 2020-01-31 1; 1 2020-02-29 2"},
		"dates from 1904":     {settings: `<workbookPr date1904="true"/>`, sheet: sheetXML("", "1|"+styled(1, "1")+"|1"), want: "1 1904-01-02 1"},
		"rich text":           {sheet: sheetXML("", `<c t="s"><v>1</v></c>|1E0|'<![CDATA[7]]>`), want: "A&B 1 7"},
		"control characters":  {sheet: sheetXML("", "1|0|1|'a\x01&#1;\xff", "1|1|2"), want: "1 0 1; 1 1 2"},
		"skipped cells":       {sheet: sheetXML("", `1|0|<c r="D2"><v>9</v></c>`, `1|1|<c t="e"><v>#N/A</v></c>`), want: "1 0 NaN; 1 1 NaN"},
		"merged ids":          {sheet: sheetXML(fmt.Sprintf(merged, "A2:A3"), "7|0|1", "<c/>|1|2"), want: "7 0 1; 7 1 2"},
		"merged values":       {sheet: sheetXML(fmt.Sprintf(merged, "C2:C3"), "7|0|1", "7|1"), want: "7 0 1; 7 1 1", warning: `:3: column "y": each merged`},
		"calculated formulas": {sheet: sheetXML("", "1|0|<c><f>1</f><v>1</v></c>", `1|1|<c t="str"><f>""</f><v></v></c>`), want: "1 0 1; 1 1 NaN"},
		"unused formulas":     {settings: recalculate, sheet: sheetXML("", "1|0|1|<c><f>1</f><v>0</v></c>"), want: "1 0 1"},
		"placeholder zeros":   {settings: recalculate, sheet: sheetXML("", "1|0|1", "1|1|<c><f>1</f><v>0</v></c>"), refusal: "never calculated"},
		"placeholder texts":   {sheet: sheetXML("", `1|0|<c t="str"><f>1</f><v></v></c>`), want: "1 0 NaN", warning: "never calculated"},
		"date among numbers":  {sheet: sheetXML("", "1|0|1.5", "1|1|2.5", "1|2|"+styled(1, "45047")), refusal: `:4: column "y": the cell is the date 2023-05-01`},
		"column of dates":     {sheet: sheetXML("", "1|0|"+styled(1, "45047")), want: "1 0 45047", warning: "count of days"},
		"unclear text":        {sheet: sheetXML("", "1|0|'1.295", "1|1|'954"), want: "1 0 1.295; 1 1 954", warning: "--decimal"},
		"cut XML":             {sheet: strings.TrimSuffix(sheetXML("", "1|0|1"), "</x:sheetData></x:worksheet>"), refusal: "damaged"},
		"unbalanced XML":      {sheet: sheetXML("", "1|0|<c><v>1</c>"), refusal: "damaged"},
		"absent string":       {sheet: sheetXML("", `1|0|<c t="s"><v>2</v></c>`), refusal: "damaged"},
		"many titles":         {sheet: strings.Replace(sheetXML("", "1|0|1"), "<x:row>", `<x:row r="150">`, 1), want: "1 0 1"},
	} {
		t.Run(name, func(t *testing.T) {
			p, err := ReadPanel(piped(workbook(t, c.settings, c.sheet)), request("y"))
			if c.refusal != "" || err != nil {
				wantRefusal(t, err, cmp.Or(c.refusal, "no refusal"))
				return
			}
			wantEqual(t, render(p, "y"), c.want)
			wantWarning(t, p, c.warning)
		})
	}
}

func TestDecimalMarkAppliesToTextCellsOnly(t *testing.T) {
	src := piped(workbook(t, "", sheetXML("", "1|0|'1.295", "1|1|1.295")))
	src.Decimal = "comma"
	wantEqual(t, render(mustRead(t, src, request("y")), "y"), "1 0 1295; 1 1 1.295")
}

func TestAChangedDigitFailsTheChecksum(t *testing.T) {
	_, err := ReadPanel(piped(strings.Replace(workbook(t, "", sheetXML("", "1|0|1234")), "1234", "1235", 1)), request("y"))
	wantRefusal(t, err, "damaged", "checksum")
}

// FuzzWorkbook changes the XML, since nearly any change to the archive only fails its checksum.
func FuzzWorkbook(f *testing.F) {
	f.Add(sheetXML(`<mergeCell ref="A2:C3"/>`, `<c r="A2" t="s"><v>1</v></c>|`+styled(1, "45047")+"|<c><f>1</f><v>0</v></c>", "<c/>|2|'1.234"))
	f.Fuzz(func(t *testing.T, sheet string) {
		file := workbook(t, "", sheet)
		checkOutcome(t, file, request("y"))
		checkOutcome(t, file, PanelRequest{IDOptional: true, PeriodOptional: true, Numbers: []string{"y"}})
	})
}
