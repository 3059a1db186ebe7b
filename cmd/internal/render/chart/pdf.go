package chart

import (
	"io"
	"slices"
	"time"

	"codeberg.org/go-fonts/liberation/liberationsansregular"
	"codeberg.org/go-pdf/fpdf"
	"gonum.org/v1/plot/vg"
)

// PDF writes the figure as one page of its own size, with the glyphs that it uses embedded.
func (f Figure) PDF(w io.Writer) error {
	l := f.layout(lettering{ownFont: true})
	doc := fpdf.NewCustom(&fpdf.InitType{UnitStr: "pt", Size: fpdf.SizeType{Wd: l.size.X.Points(), Ht: l.size.Y.Points()}})
	// A fixed date and order make the same results give the same bytes.
	doc.SetCreationDate(time.Unix(0, 0).UTC())
	doc.SetModificationDate(time.Unix(0, 0).UTC())
	doc.SetCatalogSort(true)
	doc.SetTitle(l.letters.clean(f.Title), true)
	doc.AddUTF8FontFromBytes("LiberationSans", "", slices.Clone(liberationsansregular.TTF))
	doc.AddPage()
	doc.SetFont("LiberationSans", "", labelSize.Points())
	doc.SetLineJoinStyle("round")
	for _, m := range l.marks() {
		r := int(m.colour.R)
		g := int(m.colour.G)
		b := int(m.colour.B)
		doc.SetFillColor(r, g, b)
		if m.size == 0 {
			doc.SetDrawColor(r, g, b)
			pdfPath(doc, &m)
			continue
		}
		doc.SetTextColor(r, g, b)
		doc.SetFontSize(m.size.Points())
		doc.TransformBegin()
		doc.TransformRotate(m.degrees(), m.at.X.Points(), m.at.Y.Points())
		doc.Text(m.at.X.Points(), m.at.Y.Points(), m.text)
		doc.TransformEnd()
	}
	return doc.Output(w)
}

func pdfPath(doc *fpdf.Fpdf, m *mark) {
	var dashes []float64
	for _, d := range m.dashes {
		dashes = append(dashes, d.Points())
	}
	doc.SetLineWidth(m.line.Points())
	doc.SetDashPattern(dashes, 0)
	for _, step := range m.path {
		switch x, y := step.Pos.X.Points(), step.Pos.Y.Points(); step.Type {
		case vg.MoveComp:
			doc.MoveTo(x, y)
		case vg.LineComp:
			doc.LineTo(x, y)
		case vg.CurveComp:
			a, b := step.Control[0], step.Control[1]
			doc.CurveBezierCubicTo(a.X.Points(), a.Y.Points(), b.X.Points(), b.Y.Points(), x, y)
		case vg.CloseComp:
			doc.ClosePath()
		}
	}
	if m.filled {
		doc.DrawPath("F")
	} else {
		doc.DrawPath("D")
	}
}
