package parquet

import (
	"bufio"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
	"math/bits"

	"github.com/parquet-go/parquet-go/format"

	"github.com/kfest/kfest/internal/io/input"
	"github.com/kfest/kfest/internal/io/table"
)

// pages reads the values of one column in one group of rows.
type pages struct {
	table  *parquetTable
	leaf   leaf
	reader *bufio.Reader
	codec  format.CompressionCodec
	rows   int64 // that no page has held yet

	dictionary    values
	packed, plain []byte

	// The current page.
	left    int      // rows
	levels  []uint32 // by remaining row; empty if no value can be null
	indices []uint32 // by remaining value, into the dictionary; empty if the page has its own values
	values  values
	used    int // of those
}

func (p *pages) start(chunk *format.ColumnMetaData, rows int64) {
	start := chunk.DataPageOffset
	if first := chunk.DictionaryPageOffset; first > 0 && (first < start || start == 0) {
		start = first
	}
	if p.reader == nil {
		p.reader = bufio.NewReaderSize(nil, 32<<10)
	}
	// Old writers leave the dictionary's header out of the chunk's size, so only the count of rows ends it.
	p.reader.Reset(io.NewSectionReader(p.table.source, start, p.table.source.Size()))
	p.codec, p.rows, p.left, p.dictionary = chunk.Codec, rows, 0, values{}
}

// next returns a value as Parquet's plain encoding has it, or nil for a null.
func (p *pages) next() ([]byte, error) {
	for p.left == 0 {
		if err := p.readPage(); err != nil {
			return nil, err
		}
	}
	p.left--
	if len(p.levels) > 0 && int(p.levels[len(p.levels)-1-p.left]) < p.leaf.definedLevel {
		return nil, nil
	}
	p.used++
	if len(p.indices) > 0 {
		return p.dictionary.at(int(p.indices[p.used-1])), nil
	}
	return p.values.at(p.used - 1), nil
}

func (p *pages) readHeader() (page format.PageHeader, err error) {
	window, err := p.reader.Peek(p.reader.Size())
	if err != nil && !errors.Is(err, io.EOF) {
		return page, err
	}
	length, ok := decodeThrift(window, &page)
	if !ok {
		return page, errors.New("a page header is malformed")
	}
	rows := int64(page.DataPageHeader.V.NumValues) + int64(page.DataPageHeaderV2.V.NumValues)
	if rows < 0 || rows > p.rows || page.CompressedPageSize < 0 || int64(page.CompressedPageSize) > p.table.source.Size() ||
		page.UncompressedPageSize < 0 || page.DictionaryPageHeader.V.NumValues > 8*min(page.UncompressedPageSize, 1<<27) {
		return page, errors.New("a page claims an impossible size")
	}
	p.left, p.rows = int(rows), p.rows-rows
	p.table.unpacked += int64(page.UncompressedPageSize)
	if page.UncompressedPageSize > input.MaxLoadedBytes || input.ExpandsTooFar(p.table.source.Size(), p.table.unpacked) {
		return page, p.table.tooLarge()
	}
	_, err = p.reader.Discard(length)
	return page, err
}

func (p *pages) readPage() error {
	page, err := p.readHeader()
	if err != nil {
		return err
	}
	p.packed = table.Resized(p.packed, int(page.CompressedPageSize))
	if _, err := io.ReadFull(p.reader, p.packed); err != nil {
		return err
	}
	if page.CRC != 0 && uint32(page.CRC) != crc32.ChecksumIEEE(p.packed) {
		return errors.New("a page's checksum is wrong")
	}
	size, data := int(page.UncompressedPageSize), clipped(p.packed)
	switch {
	case page.Type == format.DictionaryPage:
		if data, err = p.decompress(data, size); err == nil {
			p.dictionary, err = p.decode(format.Plain, append([]byte{}, data...), int(page.DictionaryPageHeader.V.NumValues))
		}
		p.left = 0
		return err
	case p.left == 0:
		return nil
	case page.Type == format.DataPage:
		h := page.DataPageHeader.V
		if data, err = p.decompress(data, size); err != nil {
			return err
		}
		var levels []byte
		if p.leaf.definedLevel > 0 {
			if h.DefinitionLevelEncoding != format.RLE {
				return p.table.unsupported("the " + h.DefinitionLevelEncoding.String() + " encoding for nulls")
			}
			end := 4 + int(binary.LittleEndian.Uint32(data))
			levels, data = data[4:end], data[end:]
		}
		return p.decodePage(levels, h.Encoding, data)
	case page.Type == format.DataPageV2: // its levels are never compressed
		h := page.DataPageHeaderV2.V
		start := int(h.RepetitionLevelsByteLength)
		end := start + int(h.DefinitionLevelsByteLength)
		levels, data := data[start:end], data[end:]
		if h.IsCompressed.V || !h.IsCompressed.Valid {
			if data, err = p.decompress(data, size-end); err != nil {
				return err
			}
		}
		return p.decodePage(levels, h.Encoding, data)
	}
	return errors.New("a page has an unknown type")
}

func (p *pages) decodePage(levels []byte, encoding format.Encoding, data []byte) (err error) {
	count := p.left
	p.levels, p.indices, p.used = p.levels[:0], p.indices[:0], 0
	if p.leaf.definedLevel > 0 {
		p.levels = appendRuns(p.levels, levels, bits.Len(uint(p.leaf.definedLevel)), p.left)
		for _, level := range p.levels {
			if int(level) < p.leaf.definedLevel {
				count--
			}
		}
	}
	switch {
	case count == 0:
	case encoding == format.PlainDictionary || encoding == format.RLEDictionary: //nolint:staticcheck // files of Parquet 1 have the old name
		p.indices = appendRuns(p.indices, data[1:], int(data[0]), count)
	default:
		p.values, err = p.decode(encoding, data, count)
	}
	return err
}

// clipped makes slicing past the end a panic, which guard reports, rather than a read of stale bytes.
func clipped(data []byte) []byte { return data[:len(data):len(data)] }
