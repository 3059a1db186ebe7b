package chart

import (
	"encoding/binary"
	"math/bits"
	"slices"

	"codeberg.org/go-fonts/liberation/liberationsansregular"
)

var big = binary.BigEndian

// subset returns the font with only the outlines that some text needs, a tenth of its size. The other
// glyphs keep their numbers and become empty, so the tables that refer to them can stay as they are.
// fpdf's own cutter leaves out tables without which browsers refuse a font.
func subset(text string) []byte {
	tables, ttf := map[string][]byte{}, liberationsansregular.TTF
	for record := range slices.Chunk(ttf[12:12+16*int(big.Uint16(ttf[4:]))], 16) {
		tables[string(record[:4])] = ttf[big.Uint32(record[8:]):][:big.Uint32(record[12:])]
	}
	outlines, offsets := tables["glyf"], tables["loca"] // this font's offsets have 32 bits
	outline := func(glyph int) []byte { return outlines[big.Uint32(offsets[4*glyph:]):big.Uint32(offsets[4*glyph+4:])] }
	needed, seen := []int{0}, map[rune]bool{}
	for _, r := range text {
		if !seen[r] {
			glyph, _ := face(labelSize).Face.GlyphIndex(nil, r)
			seen[r], needed = true, append(needed, int(glyph))
		}
	}
	for i := 0; i < len(needed); i++ {
		needed = append(needed, components(outline(needed[i]))...)
	}
	var glyf []byte
	loca := make([]byte, 4)
	for glyph := range slices.Max(needed) + 1 {
		if slices.Contains(needed, glyph) {
			glyf = append(glyf, outline(glyph)...)
		}
		loca = big.AppendUint32(loca, uint32(len(glyf)))
	}
	for len(loca) < len(offsets) {
		loca = big.AppendUint32(loca, uint32(len(glyf)))
	}
	tables["glyf"], tables["loca"] = glyf, loca
	tables["post"] = slices.Concat([]byte{0, 3, 0, 0}, tables["post"][4:32]) // version 3 has no names of glyphs
	return assemble(
		tables, "OS/2", "cmap", "cvt ", "fpgm", "glyf", "head", "hhea", "hmtx", "loca", "maxp", "name", "post", "prep",
	)
}

// components returns the glyphs of which a composite one, such as é, is made.
func components(outline []byte) (glyphs []int) {
	const wordArguments, oneScale, more, twoScales, matrix = 0x01, 0x08, 0x20, 0x40, 0x80
	if len(outline) == 0 || int16(big.Uint16(outline)) >= 0 {
		return nil
	}
	for at, flags := 10, more; flags&more != 0; {
		flags, glyphs = int(big.Uint16(outline[at:])), append(glyphs, int(big.Uint16(outline[at+2:])))
		at += 6
		for flag, size := range map[int]int{wordArguments: 2, oneScale: 2, twoScales: 4, matrix: 8} {
			if flags&flag != 0 {
				at += size
			}
		}
	}
	return glyphs
}

// assemble returns a TrueType file of some tables, whose tags are in order.
func assemble(tables map[string][]byte, tags ...string) []byte {
	count := len(tags)
	power := bits.Len(uint(count)) - 1
	var head, body []byte
	for _, v := range []int{1, 0, count, 16 << power, power, 16*count - 16<<power} {
		head = big.AppendUint16(head, uint16(v))
	}
	for _, tag := range tags {
		padded := slices.Concat(tables[tag], make([]byte, -len(tables[tag])&3))
		var sum uint32
		for word := range slices.Chunk(padded, 4) {
			sum += big.Uint32(word)
		}
		head = append(head, tag...)
		for _, v := range []uint32{sum, uint32(12 + 16*count + len(body)), uint32(len(tables[tag]))} {
			head = big.AppendUint32(head, v)
		}
		body = append(body, padded...)
	}
	return append(head, body...)
}
