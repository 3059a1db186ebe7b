package perclass

import (
	"github.com/burstq/burstq/validate/internal/marked"
)

// kept is the least share of a total that a difference may be and still have nine good digits.
const kept = 1e-5

// fitNested covers slotted priority service with push-out and complete sharing.
// There a class never feels those below it, so the classes down to any one are
// together a queue by themselves, and a class is the difference of two such queues.
// A class whose figures that subtraction would spoil is left unsolved.
func fitNested(c Content) Job {
	classes := carried(c.Input)
	var tops []Job
	for _, class := range classes {
		top := contentSolver{Content: c, below: []int{c.Queue.Rule.Room, 0}}
		top.Input, top.Parts = c.Input.Split(class+1), []Part{{-1, 0}}
		tops = append(tops, top.job())
	}
	return inTurn(tops, func(results []*marked.Result) *marked.Result {
		r := &marked.Result{Classes: make([]marked.Flow, c.Input.Classes)}
		for n, top := range results {
			above := r.All
			r.All = marked.Flow{Lost: top.Classes[0].Lost, Served: top.Classes[0].Served}
			r.All.SetLaw(top.All.Law)
			f := marked.Flow{
				Lost:      r.All.Lost - above.Lost,
				Served:    r.All.Served - above.Served,
				Occupancy: r.All.Occupancy - above.Occupancy,
			}
			f.HasOccupancy = f.Occupancy >= kept*r.All.Occupancy
			if n == 0 {
				f = r.All
				f.Little()
			}
			if f.Lost >= kept*r.All.Lost && f.Served >= kept*r.All.Served {
				r.Classes[classes[n]] = f
			}
		}
		return r
	})
}
