package perclass

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/internal/dist"
	"github.com/burstq/burstq/internal/linalg"
	"github.com/burstq/burstq/validate/internal/marked"
)

// window is a measure on a range of contents, with the phase: v[phase][content − low].
type window struct {
	low int
	v   [][]float64
}

func newWindow(low, width, phases int) window {
	w, data := window{low, make([][]float64, phases)}, make([]float64, width*phases)
	for i := range w.v {
		w.v[i] = data[i*width:][:width:width]
	}
	return w
}

func (w window) width() int { return len(w.v[0]) }

func (w window) sum() float64 {
	sum := 0.0
	for _, row := range w.v {
		sum += floats.Sum(row)
	}
	return sum
}

// add adds weight × u, whose range must lie within that of w.
func (w window) add(weight float64, u window) {
	for i, row := range u.v {
		if len(row) > 0 {
			floats.AddScaled(w.v[i][u.low-w.low:][:len(row)], weight, row)
		}
	}
}

// part returns a view of the entries from one up to, but without, another.
func (w window) part(from, to int) window {
	part := window{w.low + from, make([][]float64, len(w.v))}
	for i, row := range w.v {
		part.v[i] = row[from:to]
	}
	return part
}

// split divides a window that begins at 0 into the empty buffer and the rest.
func (w window) split() (idle, busy window) { return w.part(0, 1), w.part(1, w.width()) }

// trimmed drops the faint entries of w, and returns the range that holds the rest.
func (w window) trimmed() window {
	from, to := w.width(), 0
	for _, row := range w.v {
		for n, p := range row {
			if p < linalg.Faint {
				row[n] = 0
			} else {
				from, to = min(from, n), max(to, n+1)
			}
		}
	}
	return w.part(min(from, to), to)
}

// stage is the time from one service to the next: a slot, or a service time. It
// holds N steps of the traffic: one in a slot, and a Poisson number in continuous time.
type stage struct {
	*marked.Traffic
	length float64   // in time
	serves int       // cells that leave at its end
	ends   []float64 // P(N = k)
	beyond []float64 // P(N > k): the probability that step k + 1 takes place
	later  []float64 // E[max(N − k − 1, 0)]; over Rate, it is the mean time from step k + 1 to the end
}

func newStage(t *marked.Traffic, rate float64, continuous bool) *stage {
	s := &stage{Traffic: t, length: 1, serves: int(rate), ends: []float64{0, 1}}
	if continuous {
		s.length = 1 / rate
		s.serves = 1
		s.ends = dist.Poisson(t.Rate / rate)
	}
	s.beyond = dist.AtLeast(s.ends)[1:]
	s.later = dist.AtLeast(s.beyond)[1:]
	return s
}

func (s *stage) continuous() bool { return s.Rate > 0 }

// timeAfter returns the mean time in a stage during which just k steps have been made.
func (s *stage) timeAfter(k int) float64 { return s.beyond[k] / s.Rate }

// reach returns the most cells that a stage can bring.
func (s *stage) reach() int { return (len(s.ends) - 1) * s.Depth }

// point returns the measure that is sure of a content and a phase.
func (s *stage) point(n, phase int) window {
	w := newWindow(n, 1, s.Phases())
	w.v[phase][0] = 1
	return w
}

// idleStep numbers a step that is made in continuous time while the server is idle.
const idleStep = -1

// offer is the cells of one link of the traffic's graph, as they meet the buffer.
type offer struct {
	step, phase, node int // the step within its stage, the phase in which it began, and the node that it leads to
	link              marked.Link
	low               int
	met               []float64 // measure of the contents from low on
}

// content follows the number of cells in a buffer through a stage.
type content struct {
	*stage
	below   []int       // a cell of each class adds to the content only while that is below this
	offered func(offer) // may be nil
	scratch []float64
}

// chunk is the number of contents that are taken through a graph together.
const chunk = 256

// after returns zeros on all the contents that u can lead to when so many cells are offered.
func (c *content) after(u window, cells int) window {
	top := max(slices.Max(c.below), u.low+u.width()-1)
	return newWindow(u.low, min(u.width()+cells, top+1-u.low), len(u.v))
}

// step returns what one step makes of u.
func (c *content) step(k int, u window) window {
	next := c.after(u, c.Depth)
	for i, row := range u.v {
		for from := 0; from < len(row); from += chunk {
			if part := row[from:min(from+chunk, len(row))]; floats.Max(part) > 0 {
				c.walk(k, i, u.low+from, part, next)
			}
		}
	}
	return next
}

// walk adds to next what a step from one phase makes of the measure start, on the contents from low on.
func (c *content) walk(k, phase, low int, start []float64, next window) {
	nodes := c.Graphs[phase]
	width := min(len(start)+nodes[len(nodes)-1].Depth, next.low+next.width()-low)
	c.scratch = slices.Grow(c.scratch[:0], width*len(nodes))[:width*len(nodes)]
	at := func(n int) []float64 { return c.scratch[n*width:][:min(len(start)+nodes[n].Depth, width)] }
	copy(at(0), start)
	for n, node := range nodes {
		v := at(n)
		if n > 0 {
			clear(v)
		}
		for _, link := range node.Links {
			met := at(link.From)
			if c.offered != nil {
				c.offered(offer{k, phase, n, link, low, met})
			}
			// The contents below the class's threshold rise by one, and the rest stay.
			in := min(max(c.below[link.Class]-low, 0), len(met))
			floats.AddScaled(v[1:][:in], link.Weight, met[:in])
			floats.AddScaled(v[in:len(met)], link.Weight, met[in:])
		}
		for _, end := range node.Ends {
			floats.AddScaled(next.v[end.Phase][low-next.low:][:len(v)], end.Probability, v)
		}
	}
}

// through returns the content at the end of a stage that begins with u, before
// the service. during, if not nil, sees the content after 0, 1, ... steps.
func (c *content) through(ctx context.Context, u window, during func(k int, u window)) window {
	end := c.after(u, c.reach())
	for k, probability := range c.ends {
		if ctx.Err() != nil || u.width() == 0 {
			break
		}
		end.add(probability, u)
		if during != nil {
			during(k, u)
		}
		if c.beyond[k] > 0 {
			u = c.step(k, u).trimmed()
		}
	}
	return end
}

// wake makes one step from an empty buffer in continuous time, whose server waits
// for a cell. It returns the measure of the phases if none came in, and else the
// content with which the first stage begins.
func (c *content) wake(idle window) (still, busy window) { return c.step(idleStep, idle).split() }
