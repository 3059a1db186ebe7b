package plan

import (
	"math"
	"slices"

	"github.com/burstq/burstq/policies"
)

// InPackets returns the plan with the room of each queue counted in packets, where that is the same: all packets
// have one size, and the capacity is the queue's only amount of bytes. If levels of content are measured, they
// are counted in packets too, and the map leads from each back to its bytes.
func (p *Plan) InPackets() (counted *Plan, bytes map[float64]float64) {
	m, size := &p.Measure, p.Sources[0].Sizes().Mean
	differs := func(s Source) bool { return s.Sizes().SCV() > 0 || s.Sizes().Mean != size }
	if slices.ContainsFunc(p.Sources, differs) || len(m.Moment) > 0 ||
		m.CrossMoment || m.DecayRate || m.OnArrival || m.ActiveAbove != nil {
		return p, nil
	}
	levels := len(m.Tail)+len(m.Pmf) > 0 || m.Full
	counted = new(*p)
	counted.Queues = slices.Clone(p.Queues)
	for i := range counted.Queues {
		q := &counted.Queues[i]
		plain := q.BySize && q.Sharing == policies.Complete && q.EarlyDrop == nil && q.Admitter == nil &&
			q.Pool == "" && q.StartContent == 0
		// The queues share one list of levels, so all of them must change their unit or none.
		// A buffer that whole packets do not fill exactly is never full in bytes.
		if levels && (!plain || m.Full && !q.Unlimited() && math.Mod(q.Capacity, size) != 0) {
			return p, nil
		}
		if plain && q.Unlimited() {
			q.BySize = false
		} else if plain {
			q.BySize, q.Capacity = false, math.Floor(float64(q.Rule.Room)/size)
			q.Rule.Room, q.Places = int(q.Capacity), q.Capacity
		}
	}
	bytes = map[float64]float64{}
	counted.Measure.Tail, counted.Measure.Pmf = nil, nil
	for _, x := range m.Tail {
		bytes[x/size] = x
		counted.Measure.Tail = append(counted.Measure.Tail, x/size)
	}
	for _, x := range m.Pmf {
		if math.Mod(x, size) == 0 { // the content is never at any other level
			bytes[x/size] = x
			counted.Measure.Pmf = append(counted.Measure.Pmf, x/size)
		}
	}
	return counted, bytes
}
