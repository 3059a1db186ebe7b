package perclass

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/burstq/burstq/internal/linalg"
	"github.com/burstq/burstq/policies"

	"github.com/burstq/burstq/validate/internal/cost"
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
	if t.Queue.Unlimited() || !dropsLast(t.Queue.Rule) || t.Queue.Service != policies.FIFO {
		return Job{}, errors.New("it needs a finite buffer with lifd push-out and fifo service")
	}
	below, err := thresholds(t.Queue)
	if err != nil {
		return Job{}, err
	}
	classes := carried(t.Input)
	if len(classes) < 2 {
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
	return Job{Estimate: s.cost(marked.FirstCut), Run: run}, nil
}

// dropsLast reports whether the victim is always the cell nearest the tail.
func dropsLast(rule policies.Admission) bool {
	for n := 1; n <= rule.Room && rule.PushOut != nil; n++ {
		if first, count := rule.PushOut.Victims(n); first != n-1 || count != 1 {
			return false
		}
	}
	return rule.PushOut != nil
}

// taggedSolver is a Tagged whose input has two classes.
type taggedSolver struct {
	Tagged
	below []int
}

func (t *taggedSolver) cost(cut float64) cost.Estimate {
	size, room := t.Input.Size(cut), float64(t.Queue.Rule.Room)
	m := size.Phases
	n := steps(t.Queue, size)
	batch := min(size.Depth, room) + 1
	entries := m * m * batch
	down := min(t.Queue.Rate, room)
	reach := min(n*size.Depth, room)
	kernels := 0.0 // passes that find the high cells of a whole stage
	if t.Input.Continuous {
		entries = m * min(m, 4) * batch
		down = 1
		kernels = 2 * m
	}
	work := chainCost(t.Queue, size, t.below)
	places := n * (2*entries + 24*m) * (room*(room/2+30) + kernels*128)
	entering := n * m * size.Links / 2 * room * m * (batch + 30)
	solve, _ := linalg.BandedCost(room, m, down, reach)
	// In continuous time the late steps of a stage are negligible for most states. In slots the loops are short.
	share := 2.0
	if t.Input.Continuous {
		share = 0.4
	}
	work.Seconds = 2*work.Seconds + 2*solve + share*(places+entering)*linalg.AddSeconds
	work.Bytes += 8 * m * (n*room*(batch+4) + m*size.Nodes*batch + 2*down*room + room*m*reach)
	return work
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
	flows, pmf := run.observe(ctx, s, t.below, t.Queue.CutThrough, f.enter)
	f.follow(ctx)

	r := &marked.Result{All: marked.Sum(flows), Classes: make([]marked.Flow, 2), Floor: run.floor}
	r.All.SetLaw(pmf)
	lows, highs := &r.Classes[low], &r.Classes[high]
	*lows = f.flow
	lows.Lost += flows[low].Lost
	if highs.Lost, err = f.highLoss(ctx); err != nil {
		return nil, marked.Cut{}, err
	}
	// The conservation law checks the recursion. It also stands in for it where
	// the high class alone overloads the queue and its busy periods outgrow a float.
	if rest := r.All.Lost - lows.Lost; !(math.Abs(highs.Lost-rest) <= 1e-10*r.All.Lost+marked.Faint) {
		if rest < kept*r.All.Lost {
			return nil, marked.Cut{}, fmt.Errorf(
				"the high class's loss fails the conservation law, and as a difference it has too few digits (%.2g of the total)",
				rest/r.All.Lost,
			)
		}
		highs.Lost = rest
	}
	if highs.Lost < marked.Faint && f.dropped {
		r.Floor = marked.Faint
	}
	highs.Served = flows[high].Load() - highs.Lost
	highs.Occupancy = r.All.Occupancy - lows.Occupancy
	highs.HasOccupancy = highs.Occupancy >= kept*r.All.Occupancy
	highs.Little()
	r.All.Waited, r.All.HasWaited = highs.Waited+lows.Waited, true
	return r, traffic.Cut, nil
}
