package queues

import "fmt"

// Len returns the cells of all classes, those in service included.
func (s *Station) Len() int { return s.total }

// Busy returns the servers that have a cell.
func (s *Station) Busy() int { return len(s.serving) - len(s.idle) }

// Content returns the room that all cells take: their number, or by the rules their size.
func (s *Station) Content() float64 { return s.usedInAll }

// ContentOf is [Station.Content] for one class.
func (s *Station) ContentOf(class int) float64 { return s.used[class] }

// Classes implements [policies.View].
func (s *Station) Classes() int { return len(s.lines) }

// Held implements [policies.View].
func (s *Station) Held(class int) int { return s.held[class] }

// Backlog implements [policies.View].
func (s *Station) Backlog(class int) float64 { return s.backlog[class] }

// Waiting implements [policies.View].
func (s *Station) Waiting(class int) int { return s.lines[class].n }

// Oldest implements [policies.View].
func (s *Station) Oldest() int {
	class, order := -1, s.joined
	for c := range s.lines {
		if l := &s.lines[c]; l.n > 0 && l.at(0).order < order {
			class, order = c, l.at(0).order
		}
	}
	return class
}

// Size implements [policies.View].
func (s *Station) Size(class, rank int) float64 { return s.waiting(class, rank).Size }

// Age implements [policies.View].
func (s *Station) Age(class, rank int) float64 {
	s.sawAges = true
	return s.now - s.waiting(class, rank).Arrived
}

func (s *Station) isWaiting(class, rank int) bool {
	return uint(class) < uint(len(s.lines)) && uint(rank) < uint(s.lines[class].n)
}

func (s *Station) waiting(class, rank int) *Cell {
	if !s.isWaiting(class, rank) {
		s.fault = fmt.Errorf(
			"a rule asked about rank %d of class %d, where no cell waits; keep to the ranks below Waiting", rank, class,
		)
		return new(Cell)
	}
	return &s.lines[class].at(rank).cell
}

// First returns the cell of a class that has waited longest, or nil. It is valid until the station is next changed.
func (s *Station) First(class int) *Cell {
	if s.lines[class].n == 0 {
		return nil
	}
	return &s.lines[class].at(0).cell
}

// InService returns the cell at a server that Begin gave, on the same terms.
func (s *Station) InService(server int) *Cell { return &s.serving[server] }

// Waiters returns copies of the waiting cells, in the order that they joined. One that was interrupted counts as the oldest.
func (s *Station) Waiters() []Cell {
	cells, ranks := make([]Cell, 0, s.total-s.Busy()), make([]int, len(s.lines))
	for len(cells) < cap(cells) {
		var oldest *entry
		for class, rank := range ranks {
			if l := &s.lines[class]; rank < l.n && (oldest == nil || l.at(rank).order < oldest.order) {
				oldest = l.at(rank)
			}
		}
		cells = append(cells, oldest.cell)
		ranks[oldest.cell.Class]++
	}
	return cells
}
