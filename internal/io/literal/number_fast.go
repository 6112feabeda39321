package literal

import (
	"math"
	"strconv"
)

// exactPowers are the powers of ten that a float64 holds exactly.
var exactPowers = [...]float64{1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11,
	1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22}

// ScanNumber reads an ordinary number at data[start:] and returns where it
// ends. It gives NaN and start if there is none. The data ends in a line feed.
//
// When the digits and the power of ten are both exact, one division rounds
// correctly (Clinger's fast path). The rest goes to strconv.
func ScanNumber(data []byte, start int, mark byte) (float64, int) {
	i := start
	var sign uint64
	if data[i] == '-' {
		sign = 1
	}
	i += int(sign)
	first := i
	var mantissa uint64
	for ; IsDigit(data[i]); i++ {
		mantissa = mantissa*10 + uint64(data[i]-'0')
	}
	digits, decimals := i-first, 0
	if data[i] == mark {
		i++
		first = i
		for ; IsDigit(data[i]); i++ {
			mantissa = mantissa*10 + uint64(data[i]-'0')
		}
		decimals = i - first
		digits += decimals
	}
	if digits == 0 {
		return math.NaN(), start
	}
	if digits > 19 || mantissa > 1<<53 || data[i]|0x20 == 'e' {
		return scanLongNumber(data, start, i, mark)
	}
	x := float64(int64(mantissa)) / exactPowers[decimals]
	return math.Float64frombits(math.Float64bits(x) | sign<<63), i
}

// scanLongNumber finishes a number whose digits end at data[end].
func scanLongNumber(data []byte, start, end int, mark byte) (float64, int) {
	if data[end]|0x20 == 'e' {
		end++
		if data[end] == '-' || data[end] == '+' {
			end++
		}
		for IsDigit(data[end]) {
			end++
		}
	}
	var buffer [32]byte
	text := data[start:end]
	if mark != '.' {
		text = append(buffer[:0], text...)
		for i, c := range text {
			if c == mark {
				text[i] = '.'
			}
		}
	}
	x, err := strconv.ParseFloat(string(text), 64)
	if err != nil {
		return math.NaN(), start
	}
	return x, end
}
