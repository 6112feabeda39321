package input

import (
	"bytes"
	"io"
	"strings"
	"unicode/utf8"

	"github.com/kfest/kfest/internal/io/mistake"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// Text returns the input with LF line ends. Unmarked 8-bit text passes as it
// is, so that only the few cells kept as text pay for repairUTF8.
func (in *Input) Text(encodingName string) (io.Reader, error) {
	named, err := namedEncoding(encodingName)
	if err != nil {
		return nil, err
	}
	head, err := in.Head()
	if err != nil {
		return nil, err
	}
	chosen, markLength := markedEncoding(head)
	if chosen == nil && markLength == 0 {
		chosen = named
	}
	if _, err := in.Discard(markLength); err != nil {
		return nil, err
	}
	if chosen == nil {
		return &lineEndReader{reader: in}, nil
	}
	return &lineEndReader{reader: chosen.NewDecoder().Reader(in)}, nil
}

func namedEncoding(name string) (encoding.Encoding, error) {
	if name == "" {
		return nil, nil
	}
	for _, spelling := range []string{name, strings.ReplaceAll(name, "-", ""), strings.ReplaceAll(name, "_", "-")} {
		if found, err := htmlindex.Get(spelling); err == nil {
			return found, nil
		}
	}
	return nil, &mistake.Error{Cause: "unknown encoding " + mistake.Quote(name),
		Hint: "--encoding takes names such as utf-8, utf-16, windows-1250, macintosh, shift_jis or gbk"}
}

// markedEncoding recognises a byte-order mark, or UTF-16 by its zero bytes. UTF-8 is nil.
func markedEncoding(head []byte) (marked encoding.Encoding, markLength int) {
	little := unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	big := unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	switch start := string(head[:min(len(head), 4)]); {
	case strings.HasPrefix(start, "\xef\xbb\xbf"):
		return nil, 3
	case start == "\xff\xfe\x00\x00":
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM), 4
	case start == "\x00\x00\xfe\xff":
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM), 4
	case strings.HasPrefix(start, "\xff\xfe"):
		return little, 2
	case strings.HasPrefix(start, "\xfe\xff"):
		return big, 2
	}
	var zeros [2]int
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch {
	case zeros[1] > len(head)/4 && zeros[0] <= len(head)/64:
		return little, 0
	case zeros[0] > len(head)/4 && zeros[1] <= len(head)/64:
		return big, 0
	}
	return nil, 0
}

// lineEndReader turns CRLF and CR into LF.
type lineEndReader struct {
	reader  io.Reader
	afterCR bool
}

func (l *lineEndReader) Read(p []byte) (int, error) {
	n, err := l.reader.Read(p)
	if !l.afterCR && bytes.IndexByte(p[:n], '\r') < 0 {
		return n, err
	}
	kept := 0
	for rest := p[:n]; len(rest) > 0; {
		if l.afterCR && rest[0] == '\n' {
			rest = rest[1:]
		}
		var line []byte
		line, rest, l.afterCR = bytes.Cut(rest, []byte{'\r'})
		kept += copy(p[kept:], line)
		if l.afterCR {
			p[kept] = '\n'
			kept++
		}
	}
	return kept, err
}

// LegacyDecoder returns a function that decodes text that is not UTF-8 with the
// named encoding. Without a name it leaves the text to repairUTF8.
func LegacyDecoder(name string) (func([]byte) []byte, error) {
	named, err := namedEncoding(name)
	return func(text []byte) []byte {
		if named != nil && !utf8.Valid(text) {
			if decoded, err := named.NewDecoder().Bytes(text); err == nil {
				return decoded
			}
		}
		return text
	}, err
}
