// Package xlsx reads Excel's workbooks.
package xlsx

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/kfest/kfest/internal/io/input"
	"github.com/kfest/kfest/internal/io/literal"
	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/io/table"
	"github.com/xuri/excelize/v2"
)

// Open opens the named sheet of an .xlsx file, or else the one with the most wanted columns.
func Open(in *input.Input, sheet string, numbers *literal.NumberParser, isWanted func(string) bool) (table.Table, error) {
	source, err := in.RandomAccess()
	if err != nil {
		return nil, err
	}
	var chosen *sheetTable
	err = table.CallLibrary(in.Name, "Excel", func() error {
		if err := checkArchive(in.Name, source); err != nil {
			return err
		}
		// With equal limits the library leaves no temporary files.
		book, err := excelize.OpenReader(source, excelize.Options{UnzipSizeLimit: input.MaxLoadedBytes, UnzipXMLSizeLimit: input.MaxLoadedBytes})
		if err != nil {
			return err
		}
		if chosen, err = chooseSheet(book, in.Name, sheet, isWanted); err != nil {
			return err
		}
		chosen.numbers = numbers
		if hasUncalculatedFormula(book) {
			chosen.notes = append(chosen.notes, in.Name+
				": some formulas have no stored result and count as empty; open the workbook in a spreadsheet and save it")
		}
		return nil
	})
	return chosen, err
}

// checkArchive can trust the declared sizes, because package zip enforces them.
func checkArchive(file string, source *io.SectionReader) error {
	archive, err := zip.NewReader(source, source.Size())
	if err != nil {
		return err
	}
	var size int64
	isWorkbook := false
	for _, part := range archive.File {
		size += int64(min(part.UncompressedSize64, input.MaxLoadedBytes+1))
		isWorkbook = isWorkbook || strings.HasPrefix(part.Name, "xl") && strings.HasSuffix(part.Name, "workbook.xml")
	}
	const hint = "save the sheet as CSV"
	switch {
	case !isWorkbook:
		return &mistake.Error{File: file, Cause: "is a zip archive, but not an .xlsx workbook", Hint: "unpack it, or " + table.FormatsHint}
	case size > input.MaxLoadedBytes:
		return &mistake.Error{File: file, Cause: "the workbook decompresses to more than the limit of " + input.ByteSize(input.MaxLoadedBytes), Hint: hint}
	case input.ExpandsTooFar(source.Size(), size):
		return input.ExpansionError(file, hint)
	}
	return nil
}

func chooseSheet(book *excelize.File, file, wanted string, isWanted func(string) bool) (*sheetTable, error) {
	sheets := book.GetSheetList()
	if wanted != "" {
		i := slices.IndexFunc(sheets, table.OneOf([]string{wanted}))
		if i < 0 {
			return nil, &mistake.Error{File: file, Cause: "no sheet is named " + mistake.Quote(wanted), Hint: mistake.Suggest(wanted, sheets)}
		}
		sheets = sheets[i : i+1]
	}
	var best *sheetTable
	var rival string
	for _, sheet := range sheets {
		t := &sheetTable{book: book, sheet: sheet, names: table.Header{File: file}}
		if err := t.findHeader(isWanted); err != nil {
			return nil, err
		}
		switch {
		case t.names.Line == 0:
		case best == nil || t.matches > best.matches:
			best, rival = t, ""
		case t.matches == best.matches && t.matches > 0 && rival == "":
			rival = sheet
		}
	}
	if best == nil {
		return nil, &mistake.Error{File: file, Cause: "is empty", Hint: "check the sheet, and the step that wrote it"}
	}
	if rival != "" {
		return nil, &mistake.Error{File: file, Hint: "name one with --sheet",
			Cause: fmt.Sprintf("sheets %s and %s both have the columns", mistake.Quote(best.sheet), mistake.Quote(rival))}
	}
	return best, nil
}

// hasUncalculatedFormula finds what scripts leave behind: a formula without a
// value. The library reads it as an empty cell.
func hasUncalculatedFormula(book *excelize.File) (found bool) {
	book.Pkg.Range(func(name, content any) bool {
		path, _ := name.(string)
		xml, _ := content.([]byte)
		for strings.Contains(path, "worksheets") && !found {
			before, after, ok := bytes.Cut(xml, []byte("</f>"))
			if !ok {
				break
			}
			hasValue := bytes.HasPrefix(after, []byte("<v>")) && !bytes.HasPrefix(after, []byte("<v><"))
			cell := before[max(0, bytes.LastIndex(before, []byte("<c "))):]
			found, xml = !hasValue && !bytes.Contains(cell, []byte(`t="str"`)), after
		}
		return !found
	})
	return found
}
