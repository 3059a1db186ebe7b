package chart

import (
	"bytes"
	"hash/crc32"
	"io"
	"slices"

	"gonum.org/v1/plot/vg/vgimg"
)

const (
	dotsPerInch  = 300
	dotsPerMetre = dotsPerInch * 10000 / 254
)

// PNG writes the figure as a picture fine enough to print.
func (f Figure) PNG(w io.Writer) error {
	l := f.layout(lettering{ownFont: true})
	canvas := vgimg.NewWith(vgimg.UseWH(l.size.X, l.size.Y), vgimg.UseDPI(dotsPerInch))
	l.draw(canvas)
	var file bytes.Buffer
	if _, err := (vgimg.PngCanvas{Canvas: canvas}).WriteTo(&file); err != nil {
		return err
	}
	// Go's encoder states no resolution, and a typesetter would then take the picture for four times its size.
	const header, inMetres = 33, 1
	chunk := append(big.AppendUint32(big.AppendUint32([]byte("pHYs"), dotsPerMetre), dotsPerMetre), inMetres)
	chunk = slices.Concat(
		big.AppendUint32(nil, uint32(len(chunk)-4)), chunk, big.AppendUint32(nil, crc32.ChecksumIEEE(chunk)),
	)
	_, err := w.Write(slices.Insert(file.Bytes(), header, chunk...))
	return err
}
