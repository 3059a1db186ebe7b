package perclass

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/internal/linalg"
	"github.com/burstq/burstq/validate/internal/marked"
)

// follower takes the low cells that enter in unit time through the buffer, all at once.
// Its measures count the high cells behind the tagged one, by phase.
type follower struct {
	*stage
	below      []int
	room       int
	cutThrough bool
	ahead      [][]window // [phase][node], see highsAhead
	highs      *kernel    // of a step
	// entered[k][place] holds the cells that take a place in step k − 1, at its end;
	// entered[0] those of an idle server's step.
	entered [][]window
	flow    marked.Flow // of the low cells that got in
	// exits holds, for the cells that are sure to be served, the cells that a
	// buffer would hold after that service if it let in no later low cell.
	exits window
	// first holds, in continuous time, the first cell of each busy period and the high cells of its batch.
	first   window
	dropped bool // some weight was too small to follow
}

func newFollower(s *stage, below []int, cutThrough bool) *follower {
	f := &follower{stage: s, below: below, room: below[high], cutThrough: cutThrough, entered: make([][]window, len(s.ends))}
	f.flow.HasOccupancy, f.flow.HasWaited = true, true
	f.exits, f.first = newWindow(0, f.room+1, s.Phases()), newWindow(1, s.Depth+1, s.Phases())
	var rows []window
	for i, nodes := range s.Graphs {
		f.ahead = append(f.ahead, highsAhead(nodes, s.Phases()))
		rows = append(rows, f.ahead[i][0])
	}
	f.highs = newKernel(rows)
	for k := range f.entered {
		f.entered[k] = make([]window, f.room+1)
	}
	return f
}

// enter tags the low cells of an offer that get in.
func (f *follower) enter(o offer) {
	ahead := f.ahead[o.phase][o.node]
	met := o.met[:min(max(f.below[o.link.Class]-o.low, 0), len(o.met))]
	if o.step == idleStep && len(met) > 0 {
		f.first.add(o.link.Weight*met[0], window{1, ahead.v})
	}
	if o.link.Class != low {
		return
	}
	for k, p := range met {
		if p < linalg.Faint {
			continue
		}
		w := &f.entered[o.step+1][o.low+k+1]
		if w.v == nil {
			*w = newWindow(0, f.Depth+1, f.Phases())
		}
		w.add(o.link.Weight*p, ahead)
	}
}

// cohort is the tagged cells at one place, with the sum of their ages.
type cohort struct{ cells, ages window }

func (f *follower) newCohort(width int) cohort {
	return cohort{newWindow(0, width, f.Phases()), newWindow(0, width, f.Phases())}
}

// follow works from the last place to the first, since a cell's place only falls.
func (f *follower) follow(ctx context.Context) {
	coming := make([]cohort, f.room+1) // to each place, from a service
	for place := f.room; place >= 1 && ctx.Err() == nil; place-- {
		c := f.newCohort(f.room - place + 1)
		if coming[place].cells.v != nil {
			c.cells.add(1, coming[place].cells)
			c.ages.add(1, coming[place].ages)
			coming[place] = cohort{}
		}
		if place == 1 && f.continuous() {
			f.beginService(c)
			return
		}
		c = f.wait(place, c)
		if place > f.serves {
			coming[place-f.serves] = c
			continue
		}
		f.flow.Served += c.cells.sum()
		f.flow.Waited += c.ages.sum()
		if gone := f.serves - place; gone < c.cells.width() { // high cells that leave with it
			for i, row := range c.cells.v {
				floats.Add(f.exits.v[i][:len(row)-gone], row[gone:])
			}
		}
	}
}

// beginService ends the way of the cells at the head in continuous time, where they are safe.
func (f *follower) beginService(c cohort) {
	served := c.cells.sum()
	if fresh := f.entered[0][1]; fresh.v != nil {
		served += fresh.sum()
	}
	f.flow.Served += served
	f.flow.Occupancy += served * f.length
	f.flow.Waited += c.ages.sum() + served*f.length
	f.exits.add(1, window{1, c.cells.v})
}

// wait takes the cells at a place through a stage, with those that join them.
func (f *follower) wait(place int, c cohort) cohort {
	width := c.cells.width()
	next, end := f.newCohort(width), f.newCohort(width)
	join := func(k int, weight float64) {
		for i, row := range f.entered[k][place].v {
			n := min(len(row), width)
			floats.Add(c.cells.v[i][:n], row[:n])
			f.flow.Lost += weight * floats.Sum(row[n:])
		}
	}
	// After k steps the stage ends with probability ends[k]. Otherwise more high cells come, and
	// a tagged cell whose count outgrows the places behind it is pushed out.
	join(0, 1)
	for k, probability := range f.ends {
		end.cells.add(probability, c.cells)
		end.ages.add(probability, c.ages)
		if f.beyond[k] == 0 {
			break
		}
		f.flow.Lost += f.beyond[k] * f.highs.apply(next.cells, c.cells)
		f.highs.apply(next.ages, c.ages)
		if f.continuous() {
			// Given N steps, each of the N + 1 gaps has mean length/(N + 1), and
			// P(N)·length/(N + 1) = P(N + 1)/Rate: so a gap is counted one step late.
			next.ages.add(1/f.Rate, c.cells)
			f.flow.Occupancy += f.timeAfter(k) * c.cells.sum()
		}
		c, next = next, c
		join(k+1, f.beyond[k])
	}
	if !f.continuous() && (!f.cutThrough || place > f.serves) {
		end.ages.add(1, end.cells)
		f.flow.Occupancy += end.cells.sum()
	}
	return end
}
