package chart

import (
	"fmt"
	"image/color"
	"math"
)

// Colour is 0xRRGGBB.
type Colour uint32

// The colours of the page. Blue and Orange differ for colour-blind readers, and in grey print.
const (
	Blue   Colour = 0x1f5fa0
	Orange Colour = 0xd9792b
	Black  Colour = 0x222222
	Grey   Colour = 0x8a8f98
	faint  Colour = 0xe6e8eb
)

// Distinct is the number of colours that Nth has.
const Distinct = 7

// Nth returns the colour of the i-th line of a plot.
func Nth(i int) Colour {
	return [Distinct]Colour{Blue, Orange, 0x2e8b6f, 0x8e4d9e, 0xb8323a, 0x55a8d6, 0x7a6a3a}[i%Distinct]
}

// Shade returns the colour of a heat map's value, from orange at −1 through white to blue at 1.
// Black text is legible on all of them.
func Shade(value float64) Colour {
	const levels, white = 20, 0xf7
	full, share := Colour(0x4a8fd4), math.Round(min(math.Abs(value), 1)*levels)/levels
	if value < 0 {
		full = Orange
	}
	var c Colour
	for shift := 16; shift >= 0; shift -= 8 {
		c |= Colour(white+share*(float64(full>>shift&0xff)-white)) << shift
	}
	return c
}

// String returns the colour as CSS writes it.
func (c Colour) String() string { return fmt.Sprintf("#%06x", uint32(c)) }

func (c Colour) ink(opacity float64) color.Color {
	return color.NRGBA{R: uint8(c >> 16), G: uint8(c >> 8), B: uint8(c), A: uint8(255 * opacity)}
}
