package parquet

import (
	"encoding/binary"
	"math"
	"math/big"
	"strconv"
	"time"

	"github.com/kfest/kfest/internal/io/calendar"
	"github.com/kfest/kfest/internal/io/literal"
	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/io/table"
	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/parquet-go/parquet-go/format"
)

// meaning is what a logical type makes of the stored bytes.
type meaning uint8

const (
	asStored meaning = iota
	unsigned
	decimal
	halfFloat
	date
	timestamp
)

// column reads one column into its slot of successive batches.
type column struct {
	pages
	index, slot int
	isLabel     bool

	kind    format.Type
	meaning meaning
	scale   int           // of a decimal
	unit    time.Duration // of a time stamp
	text    []byte
}

func (t *parquetTable) newColumn(index, slot int, isLabel bool) *column {
	l := t.leaves[index]
	c := &column{pages: pages{table: t, leaf: l}, index: index, slot: slot, isLabel: isLabel, kind: l.Type.V}
	switch logical := l.LogicalType.Value.(type) {
	case *format.IntType:
		if !logical.IsSigned {
			c.meaning = unsigned
		}
	case *format.DecimalType:
		c.meaning, c.scale = decimal, int(logical.Scale)
	case *format.Float16Type:
		c.meaning = halfFloat
	case *format.DateType:
		c.meaning = date
	case *format.TimestampType:
		if c.meaning = timestamp; logical.Unit.Value != nil {
			c.unit = logical.Unit.Value.Duration()
		}
	default:
		c.useConvertedType(l)
	}
	return c
}

// useConvertedType serves writers that predate logical types.
func (c *column) useConvertedType(l leaf) {
	switch l.ConvertedType.V {
	case deprecated.Uint8, deprecated.Uint16, deprecated.Uint32, deprecated.Uint64:
		c.meaning = unsigned
	case deprecated.Decimal:
		c.meaning, c.scale = decimal, int(l.Scale.V)
	case deprecated.Date:
		c.meaning = date
	case deprecated.TimestampMillis:
		c.meaning, c.unit = timestamp, time.Millisecond
	case deprecated.TimestampMicros:
		c.meaning, c.unit = timestamp, time.Microsecond
	}
}

func (c *column) read(b *table.Batch) error {
	c.text = c.text[:0]
	for row, line := range b.Lines {
		value, err := c.next()
		if err != nil {
			return err
		}
		if c.isLabel {
			start := len(c.text)
			c.text = c.appendText(c.text, value)
			b.Labels[c.slot][row] = c.text[start:]
			continue
		}
		var problem *mistake.Error
		if x, isNumber := c.number(value); isNumber {
			b.Numbers[c.slot][row], problem = c.table.numbers.Stored(x)
		} else {
			c.text = c.appendText(c.text[:0], value)
			b.Numbers[c.slot][row], _, problem = c.table.header.ParseCell(c.table.numbers, c.text, line, c.index)
		}
		if problem != nil {
			return c.table.header.Place(problem, line, c.index)
		}
	}
	return nil
}

func (c *column) number(value []byte) (x float64, isNumber bool) {
	switch {
	case value == nil:
		return math.NaN(), true
	case c.meaning == decimal:
		return literal.PlainNumber(string(c.appendDecimal(nil, value)))
	case c.meaning == halfFloat:
		return fromHalf(binary.LittleEndian.Uint16(value)), true
	case c.meaning == unsigned:
		return float64(unsignedOf(value)), true
	case c.meaning != asStored:
		return 0, false
	}
	switch c.kind {
	case format.Double:
		return math.Float64frombits(unsignedOf(value)), true
	case format.Float:
		return float64(math.Float32frombits(uint32(unsignedOf(value)))), true
	case format.Int32, format.Int64:
		return float64(signedOf(value)), true
	case format.Boolean:
		return float64(value[0]), true
	}
	return 0, false
}

func unsignedOf(value []byte) uint64 {
	if len(value) == 4 {
		return uint64(binary.LittleEndian.Uint32(value))
	}
	return binary.LittleEndian.Uint64(value)
}

func signedOf(value []byte) int64 {
	if len(value) == 4 {
		return int64(int32(unsignedOf(value)))
	}
	return int64(unsignedOf(value))
}

// fromHalf reads IEEE's binary16: a sign, 5 bits of exponent and 10 of fraction.
func fromHalf(bits uint16) float64 {
	sign, exponent, fraction := 1-2*float64(bits>>15), int(bits>>10&31), float64(bits&1023)
	switch {
	case exponent == 0:
		return sign * math.Ldexp(fraction, -24)
	case exponent < 31:
		return sign * math.Ldexp(1024+fraction, exponent-25)
	case fraction == 0:
		return math.Inf(int(sign))
	}
	return math.NaN()
}

// appendText writes a value as its logical type means it.
func (c *column) appendText(text, value []byte) []byte {
	appendTime := func(seconds, nanoseconds int64) []byte {
		return append(text, calendar.DateLabel(time.Unix(seconds, nanoseconds).UTC())...)
	}
	switch {
	case value == nil:
		return text
	case c.meaning == date:
		return appendTime(signedOf(value)*calendar.SecondsPerDay, 0)
	case c.meaning == timestamp:
		perSecond := int64(time.Second / c.unit)
		return appendTime(signedOf(value)/perSecond, signedOf(value)%perSecond*int64(c.unit))
	case c.meaning == decimal:
		return c.appendDecimal(text, value)
	case c.meaning == unsigned:
		return strconv.AppendUint(text, unsignedOf(value), 10)
	case c.meaning == halfFloat || c.kind == format.Float || c.kind == format.Double:
		x, _ := c.number(value)
		return literal.AppendLabel(text, x, c.kind != format.Double)
	}
	switch c.kind {
	case format.Boolean:
		return strconv.AppendBool(text, value[0] != 0)
	case format.Int32, format.Int64:
		return strconv.AppendInt(text, signedOf(value), 10)
	case format.Int96: // Spark's time stamp: nanoseconds, then the Julian day
		const julian1970 = 2440588
		return appendTime((signedOf(value[8:])-julian1970)*calendar.SecondsPerDay, signedOf(value[:8]))
	case format.FixedLenByteArray:
		// UUIDs and the like. The prefix keeps their bytes from passing for a number.
		return new(big.Int).SetBytes(value).Append(append(text, "0x"...), 16)
	}
	return append(text, value...)
}

func (c *column) appendDecimal(text, value []byte) []byte {
	digits := new(big.Int)
	if c.kind == format.Int32 || c.kind == format.Int64 {
		digits.SetInt64(signedOf(value))
	} else if digits.SetBytes(value); len(value) > 0 && value[0] >= 0x80 { // two's complement, the most significant byte first
		digits.Sub(digits, new(big.Int).Lsh(big.NewInt(1), uint(8*len(value))))
	}
	if c.scale <= 0 || c.scale > 100 {
		if text = digits.Append(text, 10); c.scale != 0 {
			text = strconv.AppendInt(append(text, 'e'), int64(-c.scale), 10)
		}
		return text
	}
	power := new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(c.scale)), nil)
	return append(text, new(big.Rat).SetFrac(digits, power).FloatString(c.scale)...)
}
