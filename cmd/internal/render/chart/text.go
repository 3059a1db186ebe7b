package chart

import (
	"fmt"
	"image/color"
	"strings"
	"sync"
	"unicode"

	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
)

// The sizes of type, which suit a figure printed at its natural size.
const (
	titleSize vg.Length = 9
	labelSize vg.Length = 8
	smallSize vg.Length = 7
	leading             = 1.25 // the distance of lines, over the size
)

// raise starts an exponent. It is a control character, so no caller's text holds it.
const raise = "\x01"

const exponentSize = 0.75

var sans = font.Font{Typeface: "Liberation", Variant: "Sans"}

func face(size vg.Length) font.Face { return font.DefaultCache.Lookup(sans, size) }

// hasGlyph reports whether the font can set r. It cannot set right-to-left scripts in their order.
func hasGlyph(r rune) bool {
	index, err := face(labelSize).Face.GlyphIndex(nil, r)
	return err == nil && index != 0 && r <= 0xffff && !unicode.Is(unicode.Hebrew, r)
}

// advance returns the width of r at size 1, which is a square for a glyph that a viewer takes from another font.
func advance(r rune) vg.Length {
	if !hasGlyph(r) {
		return 1
	}
	f := face(1)
	return f.Width(string(r))
}

// asciiAdvances spares the font most questions, since an axis measures its labels many times over.
var asciiAdvances = sync.OnceValue(func() (all [unicode.MaxASCII]vg.Length) {
	for r := range all {
		all[r] = advance(rune(r))
	}
	return all
})

// width returns that of one line.
func width(line string, size vg.Length) vg.Length {
	base, exponent, raised := strings.Cut(line, raise)
	var total vg.Length
	if raised {
		total = width(exponent, exponentSize*size)
	}
	known := asciiAdvances()
	for _, r := range base {
		if int(r) < len(known) {
			total += size * known[r]
		} else {
			total += size * advance(r)
		}
	}
	return total
}

// lettering prepares a caller's text for one format.
type lettering struct {
	// ownFont says that no other font will stand in, so a missing glyph is spelled as its code point.
	ownFont bool
}

func (l lettering) clean(s string) string {
	const most = 400 // bytes; more than any label has room for
	var b strings.Builder
	for _, r := range s {
		switch {
		case b.Len() > most:
			return b.String()
		case !unicode.IsGraphic(r):
			b.WriteByte(' ')
		case l.ownFont && !hasGlyph(r):
			fmt.Fprintf(&b, "[U+%04X]", r)
		default:
			b.WriteRune(r)
		}
	}
	return b.String()
}

// fit returns s as one line that fits the room. It cuts from the middle, since names tend to differ at their ends.
func (l lettering) fit(s string, size, room vg.Length) string {
	s = l.clean(s)
	runes := []rune(s)
	for keep := min(len(runes)-1, int(3*room/size)); keep > 0 && width(s, size) > room; keep-- {
		s = string(runes[:(keep+1)/2]) + "…" + string(runes[len(runes)-keep/2:])
	}
	return s
}

// wrap breaks s into at most so many lines that fit the room.
func (l lettering) wrap(s string, size, room vg.Length, most int) (lines []string) {
	for _, word := range strings.Fields(l.clean(s)) {
		if last := len(lines) - 1; last >= 0 && (len(lines) == most || width(lines[last]+" "+word, size) <= room) {
			lines[last] += " " + word
		} else {
			lines = append(lines, word)
		}
	}
	for i := range lines {
		lines[i] = l.fit(lines[i], size, room)
	}
	return lines
}

// typesetter is gonum's plain text handler, with exponents and with room for foreign glyphs.
type typesetter struct {
	text.Plain
	drop vg.Length // lowers the text by this fraction of its size
}

func plain() text.Plain { return text.Plain{Fonts: font.DefaultCache} }

func textStyle(size vg.Length, c color.Color) text.Style {
	return text.Style{Color: c, Font: font.From(sans, size), Handler: typesetter{Plain: plain()}}
}

// Box implements text.Handler.
func (t typesetter) Box(line string, f font.Font) (w, height, depth vg.Length) {
	_, height, depth = t.Plain.Box("", f)
	return width(line, f.Size), height, depth
}

// Draw implements text.Handler.
func (t typesetter) Draw(c vg.Canvas, s string, style text.Style, at vg.Point) {
	size, lines := style.Font.Size, t.Lines(s)
	c.Push()
	defer c.Pop()
	c.SetColor(style.Color)
	c.Translate(at)
	c.Rotate(style.Rotation)
	top := style.Height(s) * vg.Length(1+style.YAlign)
	for i, line := range lines {
		start := vg.Point{X: vg.Length(style.XAlign) * width(line, size), Y: top - size*(0.88+t.drop+1.15*vg.Length(i))}
		base, exponent, raised := strings.Cut(line, raise)
		c.FillString(face(size), start, base)
		if raised {
			c.FillString(face(exponentSize*size), start.Add(vg.Point{X: width(base, size), Y: 0.4 * size}), exponent)
		}
	}
}
