package io

import (
	"archive/zip"
	"bytes"
	"fmt"
	stdio "io"
	"slices"
	"strings"

	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/xuri/excelize/v2"
)

// openWorkbook opens the named sheet of an .xlsx file, or else the one with the most wanted columns.
func openWorkbook(in *input, sheet string, numbers *numberParser, isWanted func(string) bool) (table, error) {
	source, err := in.randomAccess()
	if err != nil {
		return nil, err
	}
	var chosen *sheetTable
	err = callLibrary(in.name, "Excel", func() error {
		if err := checkArchive(in.name, source); err != nil {
			return err
		}
		// With equal limits the library leaves no temporary files.
		book, err := excelize.OpenReader(source, excelize.Options{UnzipSizeLimit: maxLoadedBytes, UnzipXMLSizeLimit: maxLoadedBytes})
		if err != nil {
			return err
		}
		if chosen, err = chooseSheet(book, in.name, sheet, isWanted); err != nil {
			return err
		}
		chosen.numbers = numbers
		if hasUncalculatedFormula(book) {
			chosen.notes = append(chosen.notes, in.name+
				": some formulas have no stored result and count as empty; open the workbook in a spreadsheet and save it")
		}
		return nil
	})
	return chosen, err
}

// checkArchive can trust the declared sizes, because package zip enforces them.
func checkArchive(file string, source *stdio.SectionReader) error {
	archive, err := zip.NewReader(source, source.Size())
	if err != nil {
		return err
	}
	var size int64
	isWorkbook := false
	for _, part := range archive.File {
		size += int64(min(part.UncompressedSize64, maxLoadedBytes+1))
		isWorkbook = isWorkbook || strings.HasPrefix(part.Name, "xl") && strings.HasSuffix(part.Name, "workbook.xml")
	}
	const hint = "save the sheet as CSV"
	switch {
	case !isWorkbook:
		return &mistake.Error{File: file, Cause: "is a zip archive, but not an .xlsx workbook", Hint: "unpack it, or " + formatsHint}
	case size > maxLoadedBytes:
		return &mistake.Error{File: file, Cause: "the workbook decompresses to more than the limit of " + byteSize(maxLoadedBytes), Hint: hint}
	case expandsTooFar(source.Size(), size):
		return expansionError(file, hint)
	}
	return nil
}

func chooseSheet(book *excelize.File, file, wanted string, isWanted func(string) bool) (*sheetTable, error) {
	sheets := book.GetSheetList()
	if wanted != "" {
		i := slices.IndexFunc(sheets, oneOf([]string{wanted}))
		if i < 0 {
			return nil, &mistake.Error{File: file, Cause: "no sheet is named " + mistake.Quote(wanted), Hint: mistake.Suggest(wanted, sheets)}
		}
		sheets = sheets[i : i+1]
	}
	var best *sheetTable
	var rival string
	for _, sheet := range sheets {
		t := &sheetTable{book: book, sheet: sheet, names: header{file: file}}
		if err := t.findHeader(isWanted); err != nil {
			return nil, err
		}
		switch {
		case t.names.line == 0:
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
