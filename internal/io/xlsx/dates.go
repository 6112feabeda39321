package xlsx

import (
	"strconv"
	"strings"
	"time"

	"github.com/kfest/kfest/internal/io/calendar"
)

// readStyles finds the styles that show a number as a date or a time.
func (b *workbook) readStyles(part string) error {
	codes := map[string]string{}
	var list string
	b.isDateStyle = nil
	return b.walk(part, func(s *scanner) {
		switch {
		case s.opens("numFmts"), s.opens("cellXfs"):
			list = string(s.name)
		case s.ends(list):
			list = ""
		case list == "numFmts" && s.opens("numFmt"):
			codes[s.attribute("numFmtId")] = s.attribute("formatCode")
		case list == "cellXfs" && s.opens("xf"):
			id := s.attribute("numFmtId")
			code, isCustom := codes[id]
			b.isDateStyle = append(b.isDateStyle, isDateCode(code) || !isCustom && isBuiltInDate(id))
		}
	})
}

// isBuiltInDate knows the formats that a workbook need not spell out, East Asian and Thai ones included.
func isBuiltInDate(id string) bool {
	n, _ := strconv.Atoi(id) // anything else is the general format
	return 14 <= n && n <= 22 || 27 <= n && n <= 36 || 45 <= n && n <= 47 || 50 <= n && n <= 58 || 71 <= n && n <= 81
}

// isDateCode looks for the letters of years, months, days, hours or seconds, outside
// quoted text, padding (_x), fill (*x), escapes (\x) and colours or locales in brackets.
func isDateCode(code string) bool {
	for code = strings.ToLower(code); code != ""; {
		c, rest := code[0], code[1:]
		switch c {
		case '"':
			_, rest, _ = strings.Cut(rest, `"`)
		case '[':
			_, rest, _ = strings.Cut(rest, "]")
		case '_', '*', '\\':
			rest = rest[min(1, len(rest)):]
		case '0', '#', '?': // a number, perhaps with an unquoted unit
			return false
		case 'y', 'm', 'd', 'h', 's':
			return !strings.HasPrefix(code, "standard")
		}
		code = rest
	}
	return false
}

// date converts a count of days, if Excel would show it as a date.
func (b *workbook) date(days float64) (time.Time, bool) {
	const lastSerial = 2958466 // the end of 9999
	serial1970 := 25569.0
	switch {
	case !(days >= 0 && days < lastSerial):
		return time.Time{}, false
	case b.from1904:
		serial1970 -= 1462
	case days < 60:
		serial1970-- // Excel counts a 29 February 1900
	}
	return calendar.TimeOf(days - serial1970), true
}
