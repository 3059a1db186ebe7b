package surge

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim/internal/timescale"
)

// Impact is what a surge does at one queue, taken as a Brownian motion while it lasts.
type Impact struct {
	*Surge
	queue *plan.Queue
	cells []float64 // by class: the extra traffic that it brings here in all
	stay  float64   // for which that comes
	// While it does, the queue has this drift and variance.
	drift, variance float64
	// It raises the queue by lift, and by an exponential amount of mean height more, but never beyond ceiling.
	lift, height, ceiling float64
	span                  float64 // from its start until the queue has worked it off
	// weight turns what it adds in all into what it adds per unit time, or to a snapshot.
	weight float64
}

// Impacts returns those of some surges at each queue. horizon is the time of a snapshot, or +Inf in the long run.
func Impacts(p *plan.Plan, surges []Surge, horizon float64) [][]Impact {
	impacts := make([][]Impact, len(p.Queues))
	if len(surges) == 0 {
		return impacts
	}
	scales := make([]timescale.Traffic, len(p.Sources))
	for i := range scales {
		scales[i] = timescale.OfSource(p.Time, &p.Sources[i])
	}
	for i := range surges {
		s := &surges[i]
		spans := make([]float64, len(p.Queues))
		for q, share := range p.Visits(s.Sources[0]) {
			const negligible = 1e-9
			if share < negligible {
				continue
			}
			im := Impact{Surge: s, queue: &p.Queues[q], stay: min(s.Stay, horizon)}
			im.arrive(p, scales, share, spans)
			im.rise(p, horizon)
			spans[q] = im.span
			impacts[q] = append(impacts[q], im)
		}
	}
	return impacts
}

// arrive sets the input during the surge. Queues upstream stretch it over their own spans, and cap its rate.
func (im *Impact) arrive(p *plan.Plan, scales []timescale.Traffic, share float64, spans []float64) {
	q := im.queue
	im.cells = floats.ScaleTo(make([]float64, len(im.Extra)), share*cmp.Or(im.stay, 1), im.Extra)
	direct := 0.0
	fed := floats.Sum(q.Load)
	feeding := 0.0
	for _, s := range q.Entering {
		direct += floats.Sum(p.Sources[s].Load)
		if !slices.Contains(im.Sources, s) {
			// A source that is slower than the surge shows only part of its variance meanwhile.
			im.variance += scales[s].Variance * min(1, (im.stay+1/q.ServiceRate)/scales[s].Mixing)
		}
	}
	fed = max(fed-direct, 0)
	for _, f := range q.Feeders {
		feeding += p.Queues[f].ServiceRate
		im.stay = max(im.stay, spans[f])
	}
	extra := 0.0
	if im.stay > 0 {
		extra = floats.Sum(im.cells) / im.stay
	}
	if slices.Contains(q.Entering, im.Sources[0]) {
		im.variance += im.Surge.variance + fed
		im.drift = direct + min(fed, feeding) + extra - q.ServiceRate
	} else {
		if passed := min(fed+extra, feeding); p.Time != plan.Fluid {
			im.variance += passed * max(1-passed/feeding*share, 0) // from routing, and the gaps between departures
		}
		im.drift = direct + min(fed+extra, feeding) - q.ServiceRate
	}
	if load := im.drift + q.ServiceRate; im.drift < 0 && load > 0 {
		im.variance *= (load + q.ServiceRate) / (2 * load) // far below the rate, batches have heavier tails than a Brownian motion
	}
}

// rise sets how far the queue climbs, and for how long.
func (im *Impact) rise(p *plan.Plan, horizon float64) {
	q := im.queue
	const leastSpare = 0.01
	spare := max(math.Abs(q.ServiceRate-floats.Sum(q.Load)), leastSpare*q.ServiceRate)
	if im.stay == 0 {
		im.lift = floats.Sum(im.cells)
	} else {
		// At an exponential time a reflected Brownian motion is exponential, with a mean h that
		// solves h²/stay = drift·h + variance/2. Each form of the root avoids a subtraction.
		root := math.Sqrt(im.drift*im.drift + 2*im.variance/im.stay)
		im.height = im.stay * (root + im.drift) / 2
		if im.drift < 0 {
			im.height = im.variance / (root - im.drift)
		}
	}
	if im.fading > 0 && im.drift > 0 {
		// The count overloads the queue on its way up and down as well.
		im.lift = 2 * min(im.fading, horizon) * (im.drift - spare*math.Log1p(im.drift/spare))
	}
	im.ceiling = q.Places
	im.span = im.stay + min(im.lift+im.height, im.ceiling)/spare + 1/q.ServiceRate
	im.weight = im.Rate
	if math.IsInf(horizon, 1) {
		return
	}
	const spreads = 6
	im.ceiling = min(
		im.ceiling, q.StartContent+im.lift+max(im.drift, 0)*horizon+spreads*math.Sqrt(im.variance*horizon)+q.ServiceRate,
	)
	window := min(im.span, horizon)
	if p.Sources[im.Sources[0]].StartOn < 0 {
		window += im.Stay // it may be under way at time 0
	}
	im.weight *= window / im.span
}

// Span returns the mean time from the start of the surge until the queue has worked it off.
func (im *Impact) Span() float64 { return im.span }
