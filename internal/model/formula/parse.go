package formula

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// Limits on one formula.
const (
	MaxDepth  = 100
	MaxLength = 20_000
)

// Parse reads this grammar, in which −a^b is −(a^b) and a^b^c is a^(b^c):
//
//	sum     = product {("+" | "-") product}
//	product = signed {("*" | "/") signed}
//	signed  = ("+" | "-") signed | atom [("^" | "**") signed]
//	atom    = number | name | "`" any name "`" | name "(" sum {"," sum} ")" | "(" sum ")"
func Parse(text string) (*Formula, error) {
	p := parser{text: []rune(text)}
	if len(p.text) > MaxLength {
		return nil, fmt.Errorf("it is longer than the limit of %d characters", MaxLength)
	}
	p.sum()
	if p.peek(); p.at < len(p.text) {
		p.unexpected("an operator")
	}
	if p.err != nil {
		return nil, p.err
	}
	return &p.Formula, nil
}

type parser struct {
	Formula
	text      []rune
	at, depth int
	err       error
}

// fail keeps the first error and skips the rest, which ends every loop.
func (p *parser) fail(format string, args ...any) {
	if p.err == nil {
		p.err = fmt.Errorf(format, args...)
	}
	p.at = len(p.text)
}

func (p *parser) unexpected(wanted string) {
	if p.at == len(p.text) {
		p.fail("it ends where %s should follow", wanted)
	} else {
		p.fail("character %d is %q, where %s should be", p.at+1, p.text[p.at], wanted)
	}
}

func (p *parser) peek() rune {
	p.takeWhile(unicode.IsSpace)
	if p.at == len(p.text) {
		return 0
	}
	return p.text[p.at]
}

func (p *parser) accept(token string) bool {
	p.peek()
	end := p.at + len(token)
	if end > len(p.text) || string(p.text[p.at:end]) != token {
		return false
	}
	p.at = end
	return true
}

func (p *parser) expect(token string) {
	if !p.accept(token) {
		p.unexpected(strconv.Quote(token))
	}
}

func (p *parser) takeWhile(belongs func(rune) bool) string {
	start := p.at
	for p.at < len(p.text) && belongs(p.text[p.at]) {
		p.at++
	}
	return string(p.text[start:p.at])
}

// emit adds the operation that completes the text from start to here.
func (p *parser) emit(start int, op operation) {
	op.text = p.text[start:p.at]
	p.code = append(p.code, op)
}

func (p *parser) chain(operand func(), symbols string) {
	start := p.at
	operand()
	for symbol := p.peek(); strings.ContainsRune(symbols, symbol); symbol = p.peek() {
		p.at++
		operand()
		p.emit(start, operation{function: operators[symbol]})
	}
}

func (p *parser) sum()     { p.chain(p.product, "+-") }
func (p *parser) product() { p.chain(p.signed, "*/") }

func (p *parser) signed() {
	p.depth++
	defer func() { p.depth-- }()
	switch start := p.at; {
	case p.depth > MaxDepth:
		p.fail("it is nested deeper than the limit of %d levels", MaxDepth)
	case p.accept("+"):
		p.signed()
	case p.accept("-"):
		p.signed()
		p.emit(start, operation{function: negation})
	default:
		p.atom()
		if p.accept("^") || p.accept("**") {
			p.signed()
			p.emit(start, operation{function: operators['^']})
		}
	}
}

func isDigit(r rune) bool { return r >= '0' && r <= '9' }

func (p *parser) atom() {
	start := p.at
	switch r := p.peek(); {
	case p.accept("("):
		p.sum()
		p.expect(")")
	case p.accept("`"):
		p.read(start, p.takeWhile(func(r rune) bool { return r != '`' }))
		p.expect("`")
	case isDigit(r) || r == '.':
		p.number()
	case unicode.IsLetter(r) || r == '_':
		name := p.takeWhile(func(r rune) bool {
			return unicode.In(r, unicode.Letter, unicode.Digit, unicode.Mark) || r == '_' || r == '.'
		})
		if p.accept("(") {
			p.call(start, name)
		} else {
			p.read(start, name)
		}
	default:
		p.unexpected("a number or a name")
	}
}

func (p *parser) read(start int, name string) {
	if !slices.Contains(p.Names, name) {
		p.Names = append(p.Names, name)
	}
	p.emit(start, operation{name: slices.Index(p.Names, name) + 1})
}

func (p *parser) number() {
	start, previous := p.at, ' '
	text := p.takeWhile(func(r rune) bool {
		signOfExponent := (r == '+' || r == '-') && unicode.ToLower(previous) == 'e'
		previous = r
		return isDigit(r) || strings.ContainsRune(".eE", r) || signOfExponent
	})
	value, err := strconv.ParseFloat(text, 64)
	if err != nil {
		p.fail("%q is not a finite number", text)
	}
	p.emit(start, operation{number: value})
}

func (p *parser) call(start int, name string) {
	f := functions[name]
	if f == nil {
		p.fail("there is no function %q; there are %s", name, strings.Join(Functions(), ", "))
		return
	}
	p.sum()
	arguments := 1
	for ; p.accept(","); arguments++ {
		if arguments > 1 {
			p.emit(start, operation{function: f})
		}
		p.sum()
	}
	p.expect(")")
	switch {
	case f.unary != nil && arguments != 1:
		p.fail("%s takes one argument, not %d", name, arguments)
	case f.folds && arguments == 1:
		p.fail("%s takes two or more arguments", name)
	case f.binary != nil && !f.folds && arguments != 2:
		p.fail("%s takes two arguments, not %d", name, arguments)
	}
	p.emit(start, operation{function: f})
}
