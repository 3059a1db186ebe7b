package sheet

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// Setting is what a point has under the key of one of the Columns. It is zero for a column that is no key.
type Setting struct {
	Key     string
	Text    string // as burstq writes it; empty if the key has no value
	Numeric bool
	// Here says that this point sets the key, and Everywhere that [sweep] does so at every point.
	Here, Everywhere bool
}

// keyed is a line with its cells in the Columns.
type keyed struct {
	Line
	cells []string
}

// index finds the lines of a point without a pass over the file. Where [[point]] tables set different keys,
// burstq leaves the columns of the others empty, so the lines are grouped by the columns that they fill.
type index []group

type group struct {
	filled []bool
	lines  map[string][]Line // by the identity of their cells
}

// At returns the lines of a point in the file's order, given its setting for each of the Columns.
func (s *Sheet) At(settings []Setting) (lines []Line, err error) {
	groups, err := s.indexFor(settings)
	plain := func(text string) (float64, bool) {
		v, err := strconv.ParseFloat(text, 64)
		return v, err == nil && !math.IsInf(v, 0) && !math.IsNaN(v)
	}
	for _, g := range groups {
		cells := make([]string, len(settings))
		fits := true
		for i, setting := range settings {
			if g.filled[i] {
				cells[i] = setting.Text
			} else if setting.Here {
				fits = false
			}
		}
		if fits {
			lines = append(lines, g.lines[identity(cells, plain)]...)
		}
	}
	slices.SortFunc(lines, func(a, b Line) int { return cmp.Compare(a.Number, b.Number) })
	return lines, err
}

// indexFor returns the index for the keys of some settings, which is built once.
func (s *Sheet) indexFor(settings []Setting) (index, error) {
	const mostGroups = 1000
	var id strings.Builder
	for _, setting := range settings {
		fmt.Fprintln(&id, setting.Key, setting.Numeric)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	groups, built := s.indexes[id.String()]
	if built {
		return groups, nil
	}
	for _, line := range s.lines {
		cells := make([]string, len(settings))
		filled := make([]bool, len(settings))
		for i, setting := range settings {
			if setting.Key == "" {
				continue
			}
			if err := s.checkCell(line.cells[i], setting); err != nil {
				return nil, s.fault(line.Number, err.Error())
			}
			cells[i], filled[i] = line.cells[i], line.cells[i] != ""
		}
		g := slices.IndexFunc(groups, func(g group) bool { return slices.Equal(g.filled, filled) })
		if g < 0 && len(groups) == mostGroups {
			return nil, s.fault(line.Number, "leaves keys empty in too many different ways; fill their columns")
		}
		if g < 0 {
			g = len(groups)
			groups = append(groups, group{filled, map[string][]Line{}})
		}
		key := identity(cells, s.number)
		groups[g].lines[key] = append(groups[g].lines[key], line.Line)
	}
	s.indexes[id.String()] = groups
	return groups, nil
}

// checkCell refuses a cell that no point could match, since its line would be lost without a word.
func (s *Sheet) checkCell(cell string, setting Setting) error {
	_, isNumber := s.number(cell)
	switch {
	case cell == "" && setting.Everywhere:
		return fmt.Errorf("%s is empty; give the value that this line is for", setting.Key)
	case cell != "" && setting.Numeric && !isNumber && !strings.EqualFold(cell, "inf"):
		return notANumber(setting.Key, cell)
	}
	return nil
}

// identity is the same for values that differ only in spelling, as 0.5 and 0.50 do, or in rounding,
// as 0.3 and 0.30000000000000004 do.
func identity(cells []string, number func(string) (float64, bool)) string {
	var id strings.Builder
	for _, cell := range cells {
		if v, ok := number(cell); ok {
			cell = strconv.FormatFloat(v, 'g', 12, 64)
		} else if strings.HasPrefix(cell, "[") || strings.HasPrefix(cell, "{") {
			cell = strings.ReplaceAll(cell, " ", "")
		}
		id.WriteString(strings.ToLower(cell) + "\x00")
	}
	return id.String()
}
