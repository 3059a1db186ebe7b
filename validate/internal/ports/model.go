package ports

import (
	"encoding/binary"
	"errors"
	"math"
	"math/bits"
	"reflect"
	"slices"

	"github.com/burstq/burstq/internal/law"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/policies"
)

// kind is a packet as far as a station's future depends on it.
type kind struct {
	class int
	size  float64
	law   *law.Law // of its size, if that is known only by its phases; else nil
}

// model is a plan in the form that the chain needs.
type model struct {
	*plan.Plan
	kinds []kind
	// sends holds, by source and class, the probability of each kind.
	sends [][][]float64
	// services holds, by queue and kind, the service time in continuous time.
	services [][]*law.Phases
}

func newModel(p *plan.Plan) (*model, error) {
	m := &model{Plan: p}
	for i := range p.Sources {
		size := p.Sources[i].Sizes()
		values, weights, random := []float64{size.Mean}, []float64{1}, (*law.Law)(nil)
		if size.Kind == law.Table {
			values, weights = size.Values, size.Weights
		} else if size.Kind != law.Deterministic {
			random = size
		}
		byClass := make([][]float64, p.Classes())
		for class, load := range p.Sources[i].Load {
			for k := 0; load > 0 && k < len(values); k++ {
				at := m.kindOf(kind{class, values[k], random})
				byClass[class] = append(byClass[class], make([]float64, max(at+1-len(byClass[class]), 0))...)
				byClass[class][at] += weights[k]
			}
		}
		m.sends = append(m.sends, byClass)
	}
	if len(m.kinds) > math.MaxUint8 {
		return nil, errors.New("it takes at most 255 combinations of a class and a size")
	}
	for q := 0; p.Time == plan.Continuous && q < len(p.Queues); q++ {
		var services []*law.Phases
		for _, k := range m.kinds {
			service, err := m.serviceOf(&p.Queues[q], k)
			if err != nil {
				return nil, err
			}
			services = append(services, service)
		}
		m.services = append(m.services, services)
	}
	return m, nil
}

func (m *model) kindOf(k kind) int {
	at := slices.IndexFunc(m.kinds, func(other kind) bool { return reflect.DeepEqual(other, k) })
	if at < 0 {
		at, m.kinds = len(m.kinds), append(m.kinds, k)
	}
	return at
}

func (m *model) serviceOf(q *plan.Queue, k kind) (*law.Phases, error) {
	time := q.Law
	if k.law != nil {
		seesSize := q.BySize || q.ServesBy(policies.DRR) || q.Scheduler != nil || q.Admitter != nil || len(m.Queues) > 1 ||
			slices.ContainsFunc(m.Pools, func(p plan.Pool) bool { return p.BySize || p.Rule != nil }) || m.Cyclic
		if seesSize || q.Law != nil || q.Overhead > 0 || q.PerPacket {
			return nil, errors.New("it takes a size_law only where that decides nothing but one service time")
		}
		time = k.law
	}
	if time == nil || time.Phases() == nil || len(time.Phases().Start) >= math.MaxUint8 {
		return nil, errors.New("it needs service times that are made of exponential phases")
	}
	return time.Times(q.ServiceTime(k.size) / time.Mean).Phases(), nil
}

// held is a packet in a station.
type held struct {
	kind  uint8
	phase uint8 // of its service, from 1; 0 before that has begun
}

// port is the state of one copy of a queue, with its own sources.
type port struct {
	// sources counts the copies in each state, for each entering source in turn. Within a slot, undrawn counts
	// those that have yet to draw their batch, and pending the cells from each state that have yet to be offered.
	sources, undrawn, pending []int
	serving, waiting          []held
	memory                    []float64
}

func (p *port) key() string {
	key := make([]byte, 0, 64)
	for _, n := range slices.Concat([]int{len(p.undrawn), len(p.pending), len(p.serving)}, p.sources, p.undrawn, p.pending) {
		key = binary.AppendUvarint(key, uint64(n))
	}
	for _, v := range p.memory {
		key = binary.AppendUvarint(key, bits.ReverseBytes64(math.Float64bits(v)))
	}
	for _, h := range slices.Concat(p.serving, p.waiting) {
		key = append(key, h.kind, h.phase)
	}
	return string(key)
}

// entry is a state of an entering source, with its place in a port's counts.
type entry struct{ source, state, at int }

func (m *model) entriesOf(q int) (entries []entry) {
	for _, s := range m.Queues[q].Entering {
		for state := range m.Sources[s].Stationary {
			entries = append(entries, entry{s, state, len(entries)})
		}
	}
	return entries
}

// orderMatters reports whether the future of a queue depends on the order of its waiting packets across classes.
func (m *model) orderMatters(q *plan.Queue) bool {
	if q.Pool != "" && (m.Pools[q.InPool].PushOut != policies.NoPushOut || m.Pools[q.InPool].Rule != nil) {
		return true
	}
	return !q.ServesBy(policies.Priority) && !q.ServesBy(policies.DRR) || q.Admitter != nil
}
