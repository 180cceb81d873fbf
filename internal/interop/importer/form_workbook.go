package importer

import (
	"fmt"
	"slices"
	"strings"

	"github.com/xuri/excelize/v2"
)

// These bound a workbook once it is unpacked.
const maxWorkbookBytes, maxWorkbookCells = 512 << 20, 20_000_000

func isWorkbook(d document) bool { return strings.HasPrefix(d.text, "PK\x03\x04") }

// workbookRows reads RVTools' sheet of VMs or, in any other workbook, every sheet that has a table.
func workbookRows(d document) (rows []row, err error) {
	defer func() {
		if cause := recover(); cause != nil { // the library takes a workbook's parts on trust
			err = errorAt(d.line(0), "the workbook is damaged (%v)", cause)
		}
	}()
	book, err := excelize.OpenReader(strings.NewReader(d.text), excelize.Options{UnzipSizeLimit: maxWorkbookBytes, UnzipXMLSizeLimit: maxWorkbookBytes})
	if err != nil {
		return nil, errorAt(d.line(0), "not a workbook of at most %d MiB unpacked: %v", maxWorkbookBytes>>20, err)
	}
	defer book.Close()
	sheets, cells, found := book.GetSheetList(), 0, false
	if i := slices.IndexFunc(sheets, func(name string) bool { return strings.HasSuffix(headingKey(name), "vinfo") }); i >= 0 {
		sheets = sheets[i : i+1]
	}
	for _, sheet := range sheets {
		t := &table{document: document{name: d.name + "[" + sheet + "]"}, separator: '\t'}
		records, err := readSheet(book, sheet, &cells)
		if err != nil {
			return nil, errorAt(t.line(0), "%v", err)
		}
		if at := slices.IndexFunc(records[:min(len(records), maxPreamble)], func(r record) bool { return isHeader(r.cells) }); at >= 0 {
			t.header, found = records[at], true
			more, err := t.rows(records[at+1:])
			if rows = append(rows, more...); err != nil {
				return nil, err
			}
		}
	}
	if !found {
		return nil, errorAt(d.line(0), "no sheet has a table of VMs, roles or permissions; give RVTools' export, with its sheet vInfo")
	}
	return rows, nil
}

func readSheet(book *excelize.File, sheet string, cells *int) (records []record, _ error) {
	lines, err := book.Rows(sheet)
	if err != nil {
		return nil, err
	}
	defer lines.Close()
	for line := 1; lines.Next(); line++ {
		values, err := lines.Columns(excelize.Options{RawCellValue: true})
		if err != nil {
			return nil, err
		}
		if *cells += 1 + len(values); *cells > maxWorkbookCells {
			return nil, fmt.Errorf("the workbook has more than %d cells", maxWorkbookCells)
		}
		if len(values) > 0 {
			records = append(records, record{line, values})
		}
	}
	return records, lines.Error()
}
