package rare

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/internal/stream"
)

// sampler makes the draws of a [reversal] from one stream.
type sampler struct {
	*reversal
	*bank
	w         *walker   // of the whole network
	tracers   []*tracer // by port
	at, empty *state
	nearness  float64 // the estimates of its long-run mean, summed over the draws
}

// bank holds the histories of a draw and its other large lists, which samples pass on for their memory.
type bank struct {
	histories []history  // station by station
	options   []option   // for each of those
	picks     []int32    // of options: the combinations that were tried, one after another
	logs      []float64  // of their weights
	chosen    []*history // by station
	episode   episode
}

// option is a history as a choice for its station.
type option struct {
	gauge
	upTo      float64 // the probability that it or an earlier option is tried
	logWeight float64
}

func (r *reversal) newSampler(ctx context.Context, random stream.Stream) *sampler {
	s := &sampler{reversal: r, w: r.newWalker(ctx, random)}
	s.at, s.empty = s.w.newState(), s.w.newState()
	for _, p := range r.ports {
		var own stream.Stream
		own.Seed(s.w.random.Uint64())
		s.tracers = append(s.tracers, &tracer{poolPort: p, w: p.newWalker(ctx, own)})
	}
	if s.bank, _ = r.spare.Get().(*bank); s.bank == nil {
		s.bank = &bank{chosen: make([]*history, len(r.stations))}
	}
	return s
}

// work returns the steps of all the ports so far.
func (s *sampler) work() (steps float64) {
	for _, t := range s.tracers {
		steps += float64(t.w.work)
	}
	return steps
}

// addDraw adds one unbiased estimate of the target to the sums of each unit.
func (s *sampler) addDraw(sums *[units]round) {
	v := &s.ways[0]
	if !s.w.random.Happens(v.share) {
		v = &s.ways[len(s.ways)-1]
	}
	before := s.work()
	s.fill(v)
	if s.w.stopped {
		return
	}
	// Trying a combination costs far less for each station than a step of its sources.
	const leastTries, mostTries = 128, 2048
	tries := int(s.work()-before) / len(s.stations)
	logWeight := s.choose(v, min(max(tries, leastTries), mostTries))
	for unit, rate := range s.score(v, logWeight) {
		sums[unit].add(rate / v.share / s.offered[unit])
		sums[unit].den++
	}
}

// fill draws the histories of all the stations.
//
// The ratio of a history strays from the ideal by its overshoots and phases, and over many ports those factors
// would multiply to a wide spread. So a station tries each of its histories in proportion to that factor.
// It is then left only with their mean.
func (s *sampler) fill(v *way) {
	if s.histories == nil {
		s.histories = make([]history, s.choices*len(s.stations))
		s.options = make([]option, len(s.histories))
	}
	logs := make([]float64, s.choices)
	for i, port := range s.portOf {
		if s.w.look() {
			return
		}
		t, a := s.tracers[port], &v.aims[port]
		histories := s.histories[i*s.choices:][:s.choices]
		for j := range histories {
			t.draw(&histories[j], a, s.depth)
			logs[j] = a.logStray(&histories[j])
		}
		logSum, upTo := floats.LogSumExp(logs), 0.0
		for j := range histories {
			h := &histories[j]
			logProbability := logs[j] - logSum
			upTo += math.Exp(logProbability)
			logWeight := -h.logRatio - logProbability - math.Log(float64(s.choices))
			s.options[i*s.choices+j] = option{t.gaugeOf(h.backlog), upTo, logWeight}
		}
	}
}

// choose takes one history for each station, and returns the logarithm of their weight.
//
// The ports are independent, so any combination of their histories is a past of the whole pool. Of those that
// are tried, it takes one in proportion to its weight times its nearness. That is sampling-importance-resampling.
func (s *sampler) choose(v *way, tries int) (logWeight float64) {
	s.picks, s.logs = s.picks[:0], s.logs[:0]
	for range tries {
		g, sum := emptyGauge, 0.0
		for first := 0; first < len(s.options); first += s.choices {
			j, u := first, s.w.random.Float64()
			for j < first+s.choices-1 && u >= s.options[j].upTo {
				j++
			}
			g.add(s.options[j].gauge)
			sum += s.options[j].logWeight
			s.picks = append(s.picks, int32(j))
		}
		s.logs = append(s.logs, sum+v.logNearness(g, s.limit))
	}
	logSum, taken := floats.LogSumExp(s.logs), 0
	for left := s.w.random.Float64(); taken < tries-1; taken++ {
		left -= math.Exp(s.logs[taken] - logSum)
		if left < 0 {
			break
		}
	}
	g := emptyGauge
	for i, j := range s.picks[taken*len(s.stations):][:len(s.stations)] {
		s.chosen[i] = &s.histories[j]
		g.add(s.options[j].gauge)
	}
	s.nearness += math.Exp(logSum) / float64(tries) / v.share
	return logSum - math.Log(float64(tries)) - v.logNearness(g, s.limit)
}
