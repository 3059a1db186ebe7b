package plan

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/bucket"
	"github.com/burstq/burstq/internal/law"
	"github.com/burstq/burstq/internal/limits"
	"github.com/burstq/burstq/sources"
)

// Sizes returns the distribution of the sizes of a source's packets, which is 1 if it gives none.
func (s *Source) Sizes() *law.Law {
	if s.Size == nil {
		return law.Constant(1)
	}
	return s.Size
}

// sizeOf resolves the sizes that a source draws.
func (b *builder) sizeOf(s *Source, given *sources.Source) {
	key := s.Place()
	hasSize := b.needsContinuous(key+".size", len(given.Size.Values)+len(given.Size.Weights) > 0)
	hasLaw := b.needsContinuous(key+".size_law", given.SizeLaw != nil)
	if !hasSize && !hasLaw {
		return
	}
	if s.RecordedSizes {
		b.faults.Add(key+".size", "is given, but the recording has sizes of its own; remove it and any size_law")
		return
	}
	size, err := law.Constant(1), error(nil)
	if len(given.Size.Values) == 1 && len(given.Size.Weights) == 0 {
		if !b.faults.Positive(key+".size", given.Size.Values[0]) {
			return
		}
	}
	if hasSize {
		size, err = law.NewTable(given.Size.Values, given.Size.Weights)
		b.faults.Under(key+".size", err)
	}
	switch {
	case err != nil:
		return
	case hasLaw && size.Kind == law.Table:
		b.faults.Add(key+".size_law", "needs one size as its mean, and size lists several; remove one of the two")
	case hasLaw:
		size, err = law.New(law.Spec[sources.LawKind](*given.SizeLaw), size.Mean)
		b.faults.Under(key+".size_law", err)
	}
	s.Size = size
}

// recorded takes the sizes and classes that the arrivals of a replay carry, and returns the replay that yields them.
func (b *builder) recorded(s *Source, replay sources.Replay) (sources.Replay, error) {
	recording, ok := replay.(sources.Recorded)
	if !ok {
		return replay, nil
	}
	packets, err := recording.Packets(b.Time == Slotted)
	if err != nil || packets.Replay == nil {
		return replay, err
	}
	if s.RecordedSizes = len(packets.Size.Values) > 0; s.RecordedSizes {
		if s.Size, err = law.NewTable(packets.Size.Values, packets.Size.Weights); err != nil {
			return nil, bad.Key("", "has recorded sizes that cannot be used: "+err.Error())
		}
	}
	if len(packets.Shares) != len(packets.Classes) {
		return nil, bad.Key("", "needs one share for each of its recorded classes")
	}
	for i, name := range packets.Classes {
		class := b.class(s.Place(), name)
		if s.Shares == nil {
			s.Shares = [][]float64{make([]float64, b.Classes())}
		}
		s.RecordedClasses = append(s.RecordedClasses, class)
		s.Shares[0][class] += packets.Shares[i]
	}
	return packets.Replay, nil
}

// gapsOf returns the distribution of the gaps of a checked process, if they are independent and it says so.
func gapsOf(process sources.Process) (gaps *law.Law) {
	switch p := process.(type) {
	case sources.Renewal:
		gaps, _ = law.New(law.Spec[sources.LawKind](p.GapLaw), 1/p.Load)
	case sources.CBR:
		if p.Rate > 0 {
			gaps = law.Constant(1 / p.Rate)
		}
	}
	return gaps
}

// police resolves the policer of a source whose load is known.
func (b *builder) police(s *Source, given *sources.Policer) {
	key := s.Place() + ".police"
	if !b.needsContinuous(key, given != nil) {
		return
	}
	rateOK, burstOK := b.faults.Positive(key+".rate", given.Rate), b.faults.Positive(key+".burst", given.Burst)
	s.Police = &Policer{bucket.Bucket{Rate: given.Rate, Burst: given.Burst}, -1, given.PerPacket}
	if given.Excess != "" {
		s.Police.Excess = b.class(key+".excess", given.Excess)
	}
	if s.FanIn > 1 {
		b.faults.Add(key, "is for one input, and fan_in joins several; remove one of the two")
	}
	if !rateOK || !burstOK {
		return
	}
	cost := s.Sizes()
	if given.PerPacket {
		cost = law.Constant(1)
	}
	b.fits(key+".burst", given.Burst, s, cost, "never conform")
	// At least what is beyond the rate is excess. Bursts make it more, so the class is there in any case.
	const leastExcess = 0.01
	if total := floats.Sum(s.Load); s.Police.Excess >= 0 && total > 0 {
		excess := max(1-float64(s.Count)*given.Rate/(total*cost.Mean), leastExcess)
		floats.Scale(1-excess, s.Load)
		s.Load[s.Police.Excess] += excess * total
	}
}

// Passing returns a bound on the share of a source's traffic that its policer lets into the first queue.
func (s *Source) Passing() float64 {
	if s.Police == nil || s.Police.Excess >= 0 {
		return 1
	}
	tokens := floats.Sum(s.Load) / float64(s.Count)
	if !s.Police.PerPacket {
		tokens *= s.Sizes().Mean
	}
	return min(s.Police.Rate/tokens, 1)
}

// fits refuses a buffer or a bucket that some of a source's packets exceed. Where their sizes
// have no bound, it only says how many do, unless even the mean does.
func (b *builder) fits(key string, room float64, s *Source, size *law.Law, fate string) {
	const seldom = 1e-12
	_, largest := size.Range()
	switch {
	case largest <= room:
	case !math.IsInf(largest, 1) || size.Mean > room:
		if math.IsInf(largest, 1) {
			largest = size.Mean
		}
		b.faults.Add(key, fmt.Sprintf(
			"is %s, and %s sends packets of size %s, which %s; give at least that",
			bad.Number(room), s.Place(), bad.Number(largest), fate,
		))
	case size.Above(room) > seldom:
		b.Notes = append(b.Notes, fmt.Sprintf(
			"a share of %.2g of the packets of %s are larger than %s, and %s", size.Above(room), s.Place(), key, fate,
		))
	}
}

// fitSizes holds each queue against the largest packets that can come to it.
func (b *builder) fitSizes() {
	bySize := make([]*Source, len(b.Sources))
	for i := range bySize {
		bySize[i] = &b.Sources[i]
	}
	largest := func(s *Source) float64 {
		_, most := s.Sizes().Range()
		return most
	}
	// A queue is held against the first source that reaches it, of those without a largest size and of those with one.
	slices.SortStableFunc(bySize, func(x, y *Source) int {
		return cmp.Or(cmp.Compare(largest(y), largest(x)), cmp.Compare(y.Sizes().Mean, x.Sizes().Mean))
	})
	bounded := slices.IndexFunc(bySize, func(s *Source) bool { return !math.IsInf(largest(s), 1) })
	if bounded < 0 {
		bounded = len(bySize)
	}
	for _, group := range [][]*Source{bySize[:bounded], bySize[bounded:]} {
		seen, held := make([]bool, len(b.Hops)), make([]bool, len(b.Queues))
		for _, s := range group {
			for _, hop := range b.reach(s.Hop, seen) {
				if q := b.Hops[hop].Queue; !held[q] {
					held[q] = true
					b.fitQueue(&b.Queues[q], s)
				}
			}
		}
	}
}

func (b *builder) fitQueue(q *Queue, s *Source) {
	const lost = "are always lost"
	size := s.Sizes()
	_, largest := size.Range()
	if q.BySize {
		b.fits(q.Place()+".capacity", q.Capacity, s, size, lost)
		largest = min(largest, q.Capacity)
	}
	if q.Pool != "" && b.Pools[q.InPool].BySize {
		pool := &b.Pools[q.InPool]
		b.fits(pool.Place()+".capacity", pool.Capacity+q.Reserved, s, size, lost)
	}
	if q.Shape == nil {
		return
	}
	if q.Shape.PerPacket {
		largest = 1
	}
	if key := q.Place() + ".shape.burst"; math.IsInf(largest, 1) {
		b.faults.Add(key, "must cover every packet, and the size_law of "+s.Place()+
			" has no largest; give that source a table of sizes")
	} else {
		b.fits(key, q.Shape.Burst, s, law.Constant(largest), "would wait for ever")
	}
}

// fanIn makes each arrival of a resolved source so many.
func (b *builder) fanIn(s *Source, inputs int, rates []float64) {
	key := s.Place() + ".fan_in"
	if !b.needsCells(key, inputs != 0 && inputs != 1) {
		return
	}
	if !b.faults.Whole(key, float64(inputs), 1, float64(limits.Batch/max(len(s.D)-1, 1))) {
		return
	}
	switch g := s.Generator(); {
	case s.D != nil:
		states, matrices := s.D.States(), (len(s.D)-1)*inputs+1
		if err := arrivals.Fits(states, matrices); err != nil {
			b.faults.Under(key, err)
			return
		}
		wider := make(sources.Matrices, matrices)
		for k := range wider {
			wider[k] = mat.NewDense(states, states, nil)
			if k%inputs == 0 {
				wider[k] = s.D[k/inputs]
			}
		}
		s.D = wider
	case g != nil:
		joined, n := *g, float64(inputs)
		joined.Start = func(random *rand.Rand) sources.Cursor { return inStep{g.Start(random), inputs} }
		joined.Load *= n
		joined.Peak = n * math.Ceil(g.Peak)
		joined.Variance *= n * n
		s.Replay = &joined
	default:
		b.faults.Add(key, "needs a model of the traffic, and this source is replayed; remove it")
		return
	}
	s.FanIn, s.Gaps = inputs, nil
	s.Peak *= float64(inputs)
	floats.Scale(float64(inputs), rates)
}

// inStep is the cursor of several inputs that send together.
type inStep struct {
	sources.Cursor
	inputs int
}

func (c inStep) Next() (t float64, cells int, err error) {
	t, cells, err = c.Cursor.Next()
	return t, cells * c.inputs, err
}
