package kernel

// Sharer gives a source its part of what becomes of each slot's arrivals at a queue, on average over their order.
type Sharer struct {
	// terms holds each of the constants below, once for each lane of a register.
	terms [8][16]float32
}

const (
	termDrain = iota
	termRoom
	termRate
	termInverse
	termHalfRate
	termHalf
	termOne
)

// Shares holds, for each lane, the cells admitted, the cells lost, and the whole slots that the first wait.
type Shares [3][Lanes]float32

// NewSharer returns the sharer of a queue. Its room may be beyond Limit.
func NewSharer(q *Queue, room int) *Sharer {
	s, rate := new(Sharer), float32(q.Rate)
	for i, term := range [...]float32{
		termDrain: float32(q.drain()), termRoom: float32(room), termRate: rate, termInverse: 1 / rate,
		termHalfRate: rate / 2, termHalf: 0.5, termOne: 1,
	} {
		for lane := range s.terms[i] {
			s.terms[i][lane] = term
		}
	}
	return s
}

// drain returns the most cells that leave between the end of a slot and the arrivals of the next.
func (q *Queue) drain() uint16 {
	if q.CutThrough {
		return 0
	}
	return q.Rate
}

// Share sets sums from a block of a source's own batches, those of all sources, and the contents before each slot.
func (s Set) Share(sharer *Sharer, own, arrivals, before []Row, sums *Shares) {
	n := len(own)
	arrivals, before = arrivals[:n], before[:n]
	if v := vectors[s.level]; v != nil {
		run := v.share[0]
		if sharer.terms[termRate][0] == 1 {
			run = v.share[1]
		}
		run(&own[0], &arrivals[0], &before[0], n, &sharer.terms, (*[3][Lanes]float32)(sums))
		return
	}
	*sums = Shares{}
	for t := range own {
		for lane, batch := range own[t][:s.width] {
			if batch > 0 {
				admitted, lost, waited := sharer.share(float32(batch), float32(arrivals[t][lane]), float32(before[t][lane]))
				sums[0][lane] += admitted
				sums[1][lane] += lost
				sums[2][lane] += waited
			}
		}
	}
}

// share takes one slot. A cell with p others ahead waits ⌊p/rate⌋ slots, and over p < x these sum to
// k·(x − rate·(k + 1)/2), with k = ⌊x/rate⌋. The slots that all must wait are taken out first, which keeps
// the numbers small. The conversions forbid fusing, so that all processors round alike.
func (s *Sharer) share(own, offered, before float32) (admitted, lost, waited float32) {
	term := func(i int) float32 { return s.terms[i][0] }
	slots := func(turns float32) float32 { return float32(int32((turns + 0.5) * term(termInverse))) }
	weight := own / offered
	met := max(before-term(termDrain), 0)
	admitted = min(offered, term(termRoom)-met)
	least := slots(met)
	turns := met - float32(least*term(termRate)) + admitted
	more := slots(turns)
	beyond := turns - float32((more+1)*term(termHalfRate))
	waited = float32(admitted*least) + float32(more*beyond)
	return float32(weight * admitted), float32(weight * (offered - admitted)), float32(weight * waited)
}
