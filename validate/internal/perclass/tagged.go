package perclass

import (
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/validate/internal/band"
	"github.com/burstq/burstq/validate/internal/marked"
)

// Tagged follows one cell of the lowest class through a FIFO buffer with LIFD
// push-out. It mends section 3.5 of Fonseca, whose recursion drops the phase.
//
// The cell's state is its place, the high cells behind it, and the phase. Low
// cells behind it are pushed out before it and cells ahead never are, so it is
// lost exactly when its place and those high cells together exceed the room.
//
// With two classes it solves both; with more, the lowest that has traffic.
type Tagged struct {
	Queue marked.Queue
	Input marked.Input
	Tails marked.Tails
}

// Fit returns the job.
func (t Tagged) Fit() (Job, error) {
	if _, lifd := t.Queue.Rule.PushOut.(policies.LIFD); !lifd || t.Queue.Service != policies.FIFO {
		return Job{}, errors.New("it needs lifd push-out and fifo service")
	}
	below, err := thresholds(t.Queue)
	if err != nil {
		return Job{}, err
	}
	var classes []int
	for class, present := range t.Input.Present() {
		if present {
			classes = append(classes, class)
		}
	}
	if len(classes) < 2 || t.Queue.Unlimited() {
		return Job{}, errors.New("nothing is ever pushed out")
	}
	above, lowest := classes[:len(classes)-1], classes[len(classes)-1]
	for _, class := range above {
		if below[class] < t.Queue.Rule.Room {
			return Job{}, errors.New("it allows a threshold for the lowest class only")
		}
	}
	s := taggedSolver{Tagged: t, below: []int{t.Queue.Rule.Room, below[lowest]}}
	s.Input = t.Input.Split(lowest)
	run := func(ctx context.Context) (*marked.Result, error) {
		r, err := marked.Refinement{
			Solve: func(cut float64) (*marked.Result, marked.Cut, error) { return s.solve(ctx, cut) },
			Room:  t.Queue.Rule.Room, Cost: s.cost, Present: []bool{true, true}, Tails: t.Tails,
		}.Run(ctx)
		if err != nil {
			return nil, err
		}
		two := r.Classes
		r.Classes = make([]marked.Flow, t.Input.Classes)
		r.Classes[lowest] = two[low]
		if len(above) == 1 {
			r.Classes[above[0]] = two[high]
		} else {
			r.All.HasWaited = false // high cells push out each other
		}
		return r, nil
	}
	return Job{Cost: s.cost(marked.FirstCut), Levels: float64(t.Queue.Rule.Room) + 1, Phases: t.Input.Mix().Size().Phases, Run: run}, nil
}

// taggedSolver is a Tagged whose input has two classes.
type taggedSolver struct {
	Tagged
	below []int
}

func (t *taggedSolver) cost(cut float64) marked.Cost {
	size, room := t.Input.Size(cut), float64(t.Queue.Rule.Room)
	m, n, batch := size.Phases, steps(t.Queue, size), min(size.Depth, room)+1
	entries, down, reach := m*m*batch, min(t.Queue.Rate, room), min(n*size.Depth, room)
	kernels := 0.0 // passes that find the high cells of a whole stage
	if t.Input.Continuous {
		entries, down, kernels = m*min(m, 4)*batch, 1, 2*m
	}
	chain := chainCost(t.Queue, size, t.below)
	places := n * (2*entries + 24*m) * (room*(room/2+30) + kernels*128)
	entering := n * m * size.Links / 2 * room * m * (batch + 30)
	solve, _ := band.Cost(room, m, down, reach)
	return marked.Cost{
		Seconds: 2*chain.Seconds + 2*solve + (places+entering)*band.AddSeconds,
		Bytes:   chain.Bytes + 8*m*(n*room*(batch+4)+m*size.Nodes*batch+2*down*room+room*m*reach),
	}
}

func (t *taggedSolver) solve(ctx context.Context, cut float64) (*marked.Result, marked.Cut, error) {
	traffic, err := t.Input.Build(ctx, cut)
	if err != nil {
		return nil, marked.Cut{}, err
	}
	s := newStage(traffic, t.Queue.Rate, t.Input.Continuous)
	run, err := solveChain(ctx, s, t.below, t.Queue.Start)
	if err != nil {
		return nil, marked.Cut{}, err
	}
	f := newFollower(s, t.below, t.Queue.CutThrough)
	a := admissions{s, t.below, t.Queue.CutThrough, make([]marked.Flow, 2)}
	law := run.observe(ctx, s, t.below, t.Queue.CutThrough, func(o offer) {
		a.count(o)
		f.enter(o)
	})
	f.follow(ctx)

	r := &marked.Result{All: marked.Sum(a.flows), Classes: make([]marked.Flow, 2), Floor: run.floor}
	r.All.SetLaw(law)
	lows, highs := &r.Classes[low], &r.Classes[high]
	*lows = f.flow
	lows.Lost += a.flows[low].Lost
	if highs.Lost, err = f.highLoss(ctx); err != nil {
		return nil, marked.Cut{}, err
	}
	// The conservation law checks the recursion. It also stands in for it where
	// the high class alone overloads the queue and its busy periods outgrow a float.
	if rest := r.All.Lost - lows.Lost; !(math.Abs(highs.Lost-rest) <= 1e-10*r.All.Lost+marked.Faint) {
		if rest < kept*r.All.Lost {
			return nil, marked.Cut{}, fmt.Errorf("the high class's loss fails the conservation law, and as a difference it has too few digits (%.2g of the total)", rest/r.All.Lost)
		}
		highs.Lost = rest
	}
	if highs.Lost < marked.Faint && f.dropped {
		r.Floor = marked.Faint
	}
	highs.Served = a.flows[high].Load() - highs.Lost
	highs.Occupancy = r.All.Occupancy - lows.Occupancy
	highs.HasOccupancy = highs.Occupancy >= kept*r.All.Occupancy
	highs.Little()
	r.All.Waited, r.All.HasWaited = highs.Waited+lows.Waited, true
	return r, traffic.Cut, nil
}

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
		if p < faint {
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
	join(0, 1)
	for k, chance := range f.ends {
		end.cells.add(chance, c.cells)
		end.ages.add(chance, c.ages)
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
