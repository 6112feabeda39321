package parquet

import (
	"errors"
	"io"
	"math"
	"math/big"
	"strconv"
	"time"

	"github.com/kfest/kfest/internal/io/calendar"
	"github.com/kfest/kfest/internal/io/literal"
	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/io/table"
	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"
)

// parquetColumn reads one column into its slot of successive batches.
type parquetColumn struct {
	table       *parquetTable
	index, slot int
	isLabel     bool

	logical format.LogicalTypeValue
	reader  parquet.ColumnChunkValueReader
	values  []parquet.Value
	text    []byte
}

func (c *parquetColumn) read(group parquet.RowGroup, first, last bool, b *table.Batch) error {
	if first {
		c.reader = parquet.NewColumnChunkValueReader(group.ColumnChunks()[c.index])
		if logical := c.table.leaves[c.index].Node.Type().LogicalType(); logical != nil {
			c.logical = logical.Value
		}
	}
	c.values, c.text = table.Resized(c.values, len(b.Lines)), c.text[:0]
	for row := 0; row < len(b.Lines); {
		// Values point into their page, so they are used before the next is read.
		n, err := c.reader.ReadValues(c.values[row:])
		if err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		if n == 0 {
			return errors.New("a column has too few values")
		}
		for end := row + n; row < end; row++ {
			if problem := c.store(b, row); problem != nil {
				return c.table.names.Place(problem, b.Lines[row], c.index)
			}
		}
	}
	if last {
		return c.reader.Close()
	}
	return nil
}

func (c *parquetColumn) store(b *table.Batch, row int) (problem *mistake.Error) {
	v, numbers := c.values[row], c.table.numbers
	switch {
	case c.isLabel:
		start := len(c.text)
		c.text = c.appendText(c.text, v)
		b.Labels[c.slot][row] = c.text[start:]
	case v.IsNull():
		b.Numbers[c.slot][row] = math.NaN()
	case v.Kind() == parquet.Double:
		b.Numbers[c.slot][row], problem = numbers.Stored(v.Double())
	case v.Kind() == parquet.Float:
		b.Numbers[c.slot][row], problem = numbers.Stored(float64(v.Float()))
	default:
		c.text = c.appendText(c.text[:0], v)
		_, isDecimal := c.logical.(*format.DecimalType)
		if x, ok := literal.PlainNumber(string(c.text)); ok && (isDecimal || v.Kind() != parquet.ByteArray) {
			b.Numbers[c.slot][row], problem = numbers.Stored(x)
		} else {
			b.Numbers[c.slot][row], _, problem = numbers.Parse(c.text)
		}
	}
	return problem
}

// appendText writes a value as its logical type means it.
func (c *parquetColumn) appendText(text []byte, v parquet.Value) []byte {
	if v.IsNull() {
		return text
	}
	switch logical := c.logical.(type) {
	case *format.DateType:
		return append(text, calendar.DateLabel(time.Unix(int64(v.Int32())*calendar.SecondsPerDay, 0).UTC())...)
	case *format.TimestampType:
		unit := logical.Unit.Value.Duration()
		perSecond := int64(time.Second / unit)
		return append(text, calendar.DateLabel(time.Unix(v.Int64()/perSecond, v.Int64()%perSecond*int64(unit)).UTC())...)
	case *format.DecimalType:
		return appendDecimal(text, v, int(logical.Scale))
	case *format.IntType:
		if !logical.IsSigned && v.Kind() == parquet.Int32 {
			return strconv.AppendUint(text, uint64(v.Uint32()), 10)
		} else if !logical.IsSigned {
			return strconv.AppendUint(text, v.Uint64(), 10)
		}
	}
	switch v.Kind() {
	case parquet.Boolean:
		return strconv.AppendBool(text, v.Boolean())
	case parquet.Int32:
		return strconv.AppendInt(text, int64(v.Int32()), 10)
	case parquet.Int64:
		return strconv.AppendInt(text, v.Int64(), 10)
	case parquet.Int96: // Spark's time stamp: nanoseconds, then the Julian day
		const julian1970 = 2440588
		stamp := v.Int96()
		return append(text, calendar.DateLabel(time.Unix((int64(stamp[2])-julian1970)*calendar.SecondsPerDay, int64(stamp[1])<<32|int64(stamp[0])).UTC())...)
	case parquet.Float:
		return literal.AppendLabel(text, float64(v.Float()), true)
	case parquet.Double:
		return literal.AppendLabel(text, v.Double(), false)
	case parquet.FixedLenByteArray:
		// UUIDs and the like. The prefix keeps their bytes from passing for a number.
		return new(big.Int).SetBytes(v.ByteArray()).Append(append(text, "0x"...), 16)
	}
	return append(text, v.ByteArray()...)
}

func appendDecimal(text []byte, v parquet.Value, scale int) []byte {
	digits := new(big.Int)
	switch v.Kind() {
	case parquet.Int32:
		digits.SetInt64(int64(v.Int32()))
	case parquet.Int64:
		digits.SetInt64(v.Int64())
	default: // two's complement, the most significant byte first
		data := v.ByteArray()
		if digits.SetBytes(data); len(data) > 0 && data[0] >= 0x80 {
			digits.Sub(digits, new(big.Int).Lsh(big.NewInt(1), uint(8*len(data))))
		}
	}
	if scale <= 0 || scale > 100 {
		if text = digits.Append(text, 10); scale != 0 {
			text = strconv.AppendInt(append(text, 'e'), int64(-scale), 10)
		}
		return text
	}
	power := new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(scale)), nil)
	return append(text, new(big.Rat).SetFrac(digits, power).FloatString(scale)...)
}
