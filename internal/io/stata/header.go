package stata

import (
	"encoding/binary"
	"fmt"
	"strconv"
	"strings"
)

// maxVariables lies above the 120,000 of Stata/MP.
const maxVariables = 1 << 17

// readPlainHeader reads releases 108 to 115, after their first byte.
func (f *File) readPlainHeader(c *cursor) {
	if f.release < 108 || f.release > 115 {
		c.fail(ReleaseError(f.release))
	}
	if c.integer(1) == 1 {
		f.order = binary.BigEndian
	}
	c.skip(2)
	count := int64(c.integer(2))
	f.Rows = int64(c.integer(4))
	c.skip(81 + 18) // label and time stamp
	for _, code := range c.bytes(count) {
		switch {
		case f.release <= 110 && code > 127:
			f.addVariable(String, int(code-127))
		case f.release <= 110 && strings.IndexByte("bilfd", code) >= 0:
			f.addVariable(Kind(strings.IndexByte("bilfd", code)), 0)
		case f.release <= 110:
			c.fail(unknownType(uint64(code)))
		case code >= 251:
			f.addVariable(Kind(code-251), 0)
		case code >= 1 && code <= 244:
			f.addVariable(String, int(code))
		default:
			c.fail(unknownType(uint64(code)))
		}
	}
	f.readTexts(c, f.nameBytes(), func(v *Variable, name string) { v.Name = name })
	c.skip(2 * (count + 1)) // sort order
	formatBytes := int64(49)
	if f.release <= 113 {
		formatBytes = 12
	}
	f.readTexts(c, formatBytes, func(v *Variable, format string) { v.Format = format })
	f.readTexts(c, f.nameBytes(), func(v *Variable, name string) { v.labelSet = name })
	c.skip(count * 81) // variable labels
	lengthBytes := 4
	if f.release < 110 {
		lengthBytes = 2
	}
	for c.err == nil {
		kind, length := c.integer(1), c.integer(lengthBytes) // an expansion field
		if kind == 0 {
			break
		}
		c.skip(int64(length))
	}
	f.dataStart = c.offset
}

// readTaggedHeader reads releases 117 to 121, after their first byte.
func (f *File) readTaggedHeader(c *cursor) {
	c.expect("stata_dta><header><release>")
	f.release, _ = strconv.Atoi(string(c.bytes(3))) // anything else is release 0
	if f.release < 117 || f.release > 121 {
		c.fail(ReleaseError(f.release))
		return
	}
	widths := [...]struct{ count, rows, label, format int }{
		{2, 4, 1, 49}, {2, 8, 2, 57}, {4, 8, 2, 57}, {2, 8, 2, 57}, {4, 8, 2, 57},
	}[f.release-117]
	c.expect("</release><byteorder>")
	if string(c.bytes(3)) == "MSF" {
		f.order = binary.BigEndian
	}
	c.expect("</byteorder><K>")
	count := int64(c.integer(widths.count))
	if count > maxVariables {
		c.fail(FormatError(fmt.Sprintf("has more than the limit of %d variables", maxVariables)))
	}
	c.expect("</K><N>")
	f.Rows = int64(c.integer(widths.rows))
	c.expect("</N><label>")
	c.skip(int64(c.integer(widths.label)))
	c.expect("</label><timestamp>")
	c.skip(int64(c.integer(1)))
	c.expect("</timestamp></header><map>")
	var sections [14]int64
	for i := range sections {
		sections[i] = int64(c.integer(8))
	}
	const formats, data, valueLabels, end = 5, 9, 11, 12
	f.labelStart = sections[valueLabels]

	c.expect("</map><variable_types>")
	f.readTaggedTypes(c, c.bytes(2*count))
	c.expect("</variable_types><varnames>")
	f.readTexts(c, f.nameBytes(), func(v *Variable, name string) { v.Name = name })
	c.seek(sections[formats])
	c.expect("<formats>")
	f.readTexts(c, int64(widths.format), func(v *Variable, format string) { v.Format = format })
	c.expect("</formats><value_label_names>")
	f.readTexts(c, f.nameBytes(), func(v *Variable, name string) { v.labelSet = name })
	c.seek(sections[end])
	c.skip(int64(len("</stata_dta>")))
	c.seek(sections[data])
	c.expect("<data>")
	f.dataStart = c.offset
}

func (f *File) readTaggedTypes(c *cursor, codes []byte) {
	for ; len(codes) > 0; codes = codes[2:] {
		switch code := f.integer(codes[:2]); {
		case code >= 1 && code <= 2045:
			f.addVariable(String, int(code))
		case code == 32768:
			f.addVariable(LongString, 0)
		case code == 65525:
			f.addVariable(Alias, 0)
		case code >= 65526 && code <= 65530:
			f.addVariable(Kind(65530-code), 0)
		default:
			c.fail(unknownType(code))
		}
	}
}

// nameBytes is the width of the name of a variable or a set of value labels.
func (f *File) nameBytes() int64 {
	switch {
	case f.release < 110:
		return 9
	case f.release < 118:
		return 33
	}
	return 129
}

// addVariable takes the width of a String; the other kinds have their own.
func (f *File) addVariable(kind Kind, stringWidth int) {
	width := [...]int{Byte: 1, Int: 2, Long: 4, Float: 4, Double: 8, String: stringWidth, LongString: 8, Alias: 0}[kind]
	f.Variables = append(f.Variables, Variable{Kind: kind, offset: f.RowBytes, width: width})
	f.RowBytes += width
}

// readTexts reads one text of fixed width for each variable.
func (f *File) readTexts(c *cursor, width int64, set func(*Variable, string)) {
	texts := c.bytes(width * int64(len(f.Variables)))
	for i := 0; len(texts) > 0; i, texts = i+1, texts[width:] {
		set(&f.Variables[i], string(beforeZero(texts[:width])))
	}
}

func unknownType(code uint64) error {
	return FormatError(fmt.Sprintf("is damaged: a variable has the unknown type %d", code))
}

// cursor reads a file in order. After its first error it yields nothing, and
// it never allocates more than the file holds.
type cursor struct {
	file   *File
	offset int64
	err    error
}

func (c *cursor) fail(err error) {
	if c.err == nil {
		c.err = err
	}
}

func (c *cursor) seek(offset int64) {
	if offset < 0 || offset > c.file.size {
		c.fail(errTruncated)
		return
	}
	c.offset = offset
}

func (c *cursor) skip(n int64) { c.seek(c.offset + n) }

func (c *cursor) bytes(n int64) []byte {
	start := c.offset
	if c.skip(n); c.err != nil {
		return nil
	}
	data := make([]byte, n)
	if c.err = c.file.readAt(data, start); c.err != nil {
		return nil
	}
	return data
}

func (c *cursor) integer(width int) uint64 { return c.file.integer(c.bytes(int64(width))) }

func (c *cursor) expect(tag string) {
	if string(c.bytes(int64(len(tag)))) != tag {
		c.fail(FormatError("is damaged: " + tag + " is not in its place"))
	}
}
