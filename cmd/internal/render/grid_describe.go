package render

import (
	"slices"
	"strings"

	"github.com/burstq/burstq/internal/report"
	"github.com/burstq/burstq/sim"
)

// placesAcross is the most places that stand side by side in a table of descriptors.
const placesAcross = 4

// descriptorGrids lays out descriptors with a column for each place. The first line gives the kind
// of a column's values, and a value of another kind names its own.
func descriptorGrids(rows []sim.Row) (grids []Grid) {
	for places := range slices.Chunk(partition(rows, func(r *sim.Row) string { return r.Place }), placesAcross) {
		g := Grid{Header: []string{"descriptor"}, Rows: [][]string{{"kind"}}}
		column, usual := map[string]int{}, map[string]sim.Kind{}
		for _, place := range places {
			name := place[0].Place
			kinds := partition(place, func(r *sim.Row) string { return string(r.Kind) })
			usual[name] = slices.MaxFunc(kinds, func(a, b []sim.Row) int { return len(a) - len(b) })[0].Kind
			column[name] = len(g.Header)
			g.Header = append(g.Header, name)
			g.Rows[0] = append(g.Rows[0], string(usual[name]))
		}
		for _, same := range partition(inOrderOfDescriptors(slices.Concat(places...)), Metric) {
			line := make([]string, len(g.Header))
			line[0] = Metric(&same[0])
			for _, r := range same {
				line[column[r.Place]] = descriptorValue(&r, usual[r.Place])
			}
			g.Rows = append(g.Rows, line)
		}
		grids = append(grids, g)
	}
	return grids
}

func descriptorValue(r *sim.Row, usual sim.Kind) string {
	text := Value(r)
	if r.Kind == sim.Estimate {
		prefix, scaled := prefixed(r)
		text = prefix.After(Number(scaled.Value, 4))
	}
	if r.Kind != usual {
		text += " (" + string(r.Kind) + ")"
	}
	return text
}

// inOrderOfDescriptors sorts rows by their metric, as [descriptors] lists them, and then by x.
func inOrderOfDescriptors(rows []sim.Row) []sim.Row {
	key := func(r sim.Row) []float64 {
		_, rank := descriptorWords(r.Metric)
		if r.X == nil {
			return []float64{float64(rank)}
		}
		return []float64{float64(rank), *r.X}
	}
	slices.SortStableFunc(rows, func(a, b sim.Row) int { return slices.Compare(key(a), key(b)) })
	return rows
}

func descriptorText(rows []sim.Row) string {
	var blocks []string
	for _, g := range descriptorGrids(rows) {
		blocks = append(blocks, g.Text())
	}
	return strings.Join(blocks, "\n")
}

// descriptorTables returns those of each point, under its settings.
func descriptorTables(points []report.Point[sim.Row]) (tables []table) {
	for _, p := range points {
		for _, g := range descriptorGrids(p.Results) {
			tables = append(tables, table{p.Shown().String(), g})
		}
	}
	return tables
}
