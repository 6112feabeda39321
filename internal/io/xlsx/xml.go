package xlsx

import (
	"bufio"
	"bytes"
	"errors"
	"html"
	"io"
)

// scanner walks the tags of an XML part. Package xml would take ten times as
// long, and stops at the control characters that scripts leave in text cells.
type scanner struct {
	reader *bufio.Reader
	text   []byte // between the last tag and this one, unescaped
	tag    []byte // between < and >
	name   []byte // without its namespace
	closes bool   // </name>, or the second half of <name/>
	isLeaf bool   // <name/>, whose closing half is still to come
	open   []byte // the names of the open elements, each after a space
	rooted bool
	err    error
}

var errMalformed = errors.New("its XML is malformed")

func newScanner(r io.Reader) *scanner { return &scanner{reader: bufio.NewReaderSize(r, 32<<10)} }

// next moves to the next tag. It reports false at the end, where err tells whether the part was whole.
func (s *scanner) next() bool {
	s.text = s.text[:0]
	if s.isLeaf {
		s.isLeaf, s.closes = false, true
		return true
	}
	if !s.readTag() {
		if errors.Is(s.err, io.EOF) {
			s.err = nil
			if len(s.open) > 0 || !s.rooted {
				s.err = errors.New("its XML ends early")
			}
		}
		return false
	}
	s.closes, s.isLeaf, s.rooted = s.tag[0] == '/', s.tag[len(s.tag)-1] == '/', true
	start := 0
	if s.closes {
		start = 1
	}
	end := start
	for ; end < len(s.tag) && s.tag[end] > ' ' && s.tag[end] != '/'; end++ {
		if s.tag[end] == ':' {
			start = end + 1
		}
	}
	s.name = s.tag[start:end]
	switch outer := len(s.open) - len(s.name) - 1; {
	case s.closes && (s.isLeaf || outer < 0 || s.open[outer] != ' ' || !bytes.HasSuffix(s.open, s.name)):
		s.err = errMalformed
	case s.closes:
		s.open = s.open[:outer]
	case !s.isLeaf:
		s.open = append(append(s.open, ' '), s.name...)
	}
	return s.err == nil
}

// readTag passes over declarations and comments, and takes character data as text.
func (s *scanner) readTag() bool {
	for s.err == nil {
		start := len(s.text)
		s.text = s.appendUntil(s.text, '<')
		if bytes.IndexByte(s.text[start:], '&') >= 0 {
			s.text = append(s.text[:start], html.UnescapeString(string(s.text[start:]))...)
		}
		s.tag = s.appendUntil(s.tag[:0], '>')
		for s.err == nil && !isWholeTag(s.tag) {
			s.tag = s.appendUntil(append(s.tag, '>'), '>')
			if len(s.tag) > 1<<16 {
				s.err = errMalformed
			}
		}
		switch {
		case s.err != nil:
		case len(s.tag) == 0:
			s.err = errMalformed
		case s.tag[0] != '!' && s.tag[0] != '?':
			return true
		case bytes.HasPrefix(s.tag, []byte("![CDATA[")):
			s.text = append(s.text, s.tag[len("![CDATA["):len(s.tag)-2]...)
		}
	}
	return false
}

// isWholeTag reports whether the > after it ends the tag, rather than standing in a value or a comment.
func isWholeTag(tag []byte) bool {
	if len(tag) > 0 && tag[0] == '!' {
		return (!bytes.HasPrefix(tag, []byte("!--")) || bytes.HasSuffix(tag, []byte("--"))) &&
			(!bytes.HasPrefix(tag, []byte("![CDATA[")) || bytes.HasSuffix(tag, []byte("]]")))
	}
	var quote byte
	for _, c := range tag {
		if c == quote {
			quote = 0
		} else if quote == 0 && (c == '"' || c == '\'') {
			quote = c
		}
	}
	return quote == 0
}

func (s *scanner) appendUntil(data []byte, end byte) []byte {
	for s.err == nil {
		more, err := s.reader.ReadSlice(end)
		if data = append(data, more...); err == nil {
			return data[:len(data)-1]
		}
		if !errors.Is(err, bufio.ErrBufferFull) {
			s.err = err
		}
	}
	return data
}

func (s *scanner) opens(name string) bool { return !s.closes && string(s.name) == name }
func (s *scanner) ends(name string) bool  { return s.closes && string(s.name) == name }

// attributes yields the tag's attributes by their names without namespace. The values are still escaped.
func (s *scanner) attributes(yield func(name, value []byte) bool) {
	tag := s.tag
	for i, start, end := 0, 0, 0; i < len(tag); i++ {
		switch c := tag[i]; {
		case c == '"' || c == '\'':
			length := bytes.IndexByte(tag[i+1:], c)
			if length < 0 || !yield(tag[start:end], tag[i+1:i+1+length]) {
				return
			}
			i += length + 1
		case c > ' ' && c != '=' && c != ':':
			if i != end {
				start = i
			}
			end = i + 1
		}
	}
}

func (s *scanner) attribute(wanted string) string {
	for name, value := range s.attributes {
		if string(name) == wanted {
			return html.UnescapeString(string(value))
		}
	}
	return ""
}

// appendString appends the runs of text inside the element that has just opened, without their phonetic guides.
func (s *scanner) appendString(text []byte, element string) []byte {
	for phonetic := false; s.next() && !s.ends(element); {
		if string(s.name) == "rPh" {
			phonetic = !s.closes
		} else if s.ends("t") && !phonetic {
			text = append(text, s.text...)
		}
	}
	return text
}
