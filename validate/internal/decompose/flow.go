package decompose

import (
	"slices"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/validate/internal/traffic"
)

// flow is the cells of one source and class that are offered at one hop.
type flow struct {
	source, hop, class int
	rate               float64
	waited             float64 // the mean delay at the queues before
	sway               float64 // the part of a slow change in its source that the queues before have let through
	loss, delay        float64 // at this hop, once its queue is solved
	doubts
}

// doubts tells what is only approximate, or may be too small to represent, about some cells.
type doubts struct {
	count bool // how many of the source's cells get through
	wait  bool // their delay
	class bool // how either divides among the classes
	risk  bool // some could have been lost, so a loss of 0 may be an underflow
}

func (d doubts) or(e doubts) doubts {
	return doubts{d.count || e.count, d.wait || e.wait, d.class || e.class, d.risk || e.risk}
}

func (f *flow) served() float64 { return f.rate * (1 - f.loss) }

// entering returns the flows with which a source enters the network.
func (w *walk) entering(source int) []flow {
	s := &w.plan.Sources[source]
	// Classes that follow the state, or the place in the batch, meet different contents.
	tied := s.FirstCell >= 0 ||
		slices.ContainsFunc(s.Shares, func(shares []float64) bool { return !slices.Equal(shares, s.Shares[0]) })
	var flows []flow
	for class, load := range s.Load {
		if load > 0 {
			flows = append(flows, flow{source: source, hop: s.Hop, class: class, rate: load, sway: 1})
		}
	}
	for i := range flows {
		flows[i].doubts.class = tied && len(flows) > 1
	}
	return flows
}

// dispersion is how bursty a source is. Any λ cells a slot that are picked from it at
// random have a long-run variance of λ + excess·λ².
type dispersion struct{ excess, memory float64 }

func dispersionOf(s *plan.Source) (dispersion, error) {
	one, err := traffic.New(s.D)
	if err != nil {
		return dispersion{}, err
	}
	m, err := one.Moments()
	return dispersion{(m.LongRun()/m.Load - 1) / m.Load / float64(s.Count), m.Memory()}, err
}

// bySource returns the sum of an amount over the flows of each source, and the
// sources in order of first appearance.
func bySource(flows []flow, amount func(*flow) float64) (sums map[int]float64, sources []int) {
	sums = map[int]float64{}
	for i := range flows {
		f := &flows[i]
		if _, seen := sums[f.source]; !seen {
			sources = append(sources, f.source)
		}
		sums[f.source] += amount(f)
	}
	return sums, sources
}

// account adds up what became of some cells, in cells a slot.
type account struct {
	lost, served float64
	waited       float64 // served × their mean delay
	doubts
}

func (a *account) add(b account) {
	*a = account{a.lost + b.lost, a.served + b.served, a.waited + b.waited, a.or(b.doubts)}
}

// ledger holds an account for each class.
type ledger []account

func newLedgers(n, classes int) []ledger {
	ledgers := make([]ledger, n)
	for i := range ledgers {
		ledgers[i] = make(ledger, classes)
	}
	return ledgers
}

// of returns the account of a class, or of plan.All.
func (l ledger) of(class int) account {
	if class != plan.All {
		return l[class]
	}
	var all account
	for _, a := range l {
		all.add(a)
	}
	return all
}

// atQueue returns the accounts of flows at their present hop.
func atQueue(flows []flow, classes int) ledger {
	l := make(ledger, classes)
	for i := range flows {
		f := &flows[i]
		l[f.class].add(account{f.rate * f.loss, f.served(), f.served() * f.delay, f.doubts})
	}
	return l
}

// negligible is the share of a source's load below which a flow is no longer
// followed, so that a long network does not carry a trace of every source to its end.
const negligible = 1e-30

// route books the cells that are lost at a queue or leave the network from it, and
// returns the flows that go on, by the next queue.
func (w *walk) route(flows []flow) map[int][]flow {
	type key struct{ source, hop, class int }
	onward, place := map[int][]flow{}, map[key]int{}
	for _, f := range flows {
		hop := &w.plan.Hops[f.hop]
		lost := account{lost: f.rate * f.loss, doubts: f.doubts}
		w.sources[f.source][f.class].add(lost)
		for _, ahead := range hop.Ahead {
			w.paths[ahead.Path][f.class].add(account{lost: lost.lost * ahead.Probability, doubts: f.doubts})
		}
		for _, branch := range hop.Next {
			next := flow{
				source: f.source,
				hop:    branch.Hop,
				class:  f.class,
				rate:   f.served() * branch.Probability,
				waited: f.waited + f.delay,
				sway:   f.sway,
				doubts: f.doubts,
			}
			if branch.Hop < 0 {
				left := account{served: next.rate, waited: next.rate * next.waited, doubts: f.doubts}
				w.sources[f.source][f.class].add(left)
				if hop.Ends >= 0 {
					w.paths[hop.Ends][f.class].add(left)
				}
				continue
			}
			to := &w.plan.Hops[branch.Hop]
			if next.rate == 0 || to.Ahead == nil && next.rate < negligible*w.plan.Sources[f.source].Load[f.class] {
				continue
			}
			if at, ok := place[key{f.source, branch.Hop, f.class}]; ok {
				same := &onward[to.Queue][at]
				same.rate, same.doubts = same.rate+next.rate, same.or(next.doubts)
				same.waited += (next.waited - same.waited) * next.rate / same.rate
				same.sway += (next.sway - same.sway) * next.rate / same.rate
			} else {
				place[key{f.source, branch.Hop, f.class}] = len(onward[to.Queue])
				onward[to.Queue] = append(onward[to.Queue], next)
			}
		}
	}
	return onward
}
