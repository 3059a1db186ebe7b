// Package descriptors finds the descriptors of the traffic at each place of a model, in the long run: from
// the matrices of Markov sources, from the samples of replayed ones, and for a queue's output from its input.
package descriptors

import (
	"cmp"
	"context"
	"math"
	"math/big"
	"slices"

	"github.com/burstq/burstq/internal/limits"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sources"
	"github.com/burstq/burstq/validate/internal/wording"
)

// The metrics.
const (
	Rate               = "rate"
	Peak               = "peak"
	LargestBatch       = "largest_batch"
	SCV                = "scv"
	DispersionLimit    = "dispersion_limit"
	Autocorrelation    = "autocorrelation"
	Dispersion         = "dispersion"
	EffectiveBandwidth = "effective_bandwidth"
)

// The ends of the names of a queue's two places.
const (
	Input  = ".input"
	Output = ".output"
)

// Descriptor is one number about a place.
type Descriptor struct {
	Number
	Metric string
	X      *float64 // the lag, the length of the window, or θ
}

// Place is the descriptors that are known of a source, or of a queue's input or output.
type Place struct {
	Name        string
	Descriptors []Descriptor
}

// HasRate reports whether the rate is among the descriptors.
func (p *Place) HasRate() bool { return len(p.Descriptors) > 0 && p.Descriptors[0].Metric == Rate }

// described lists what the descriptors allow for. The output of a queue has further conditions.
var described = plan.Features{
	plan.CutThrough, plan.Priority, plan.ThroughFirst, plan.Replay, plan.Generated,
	plan.Sizes, plan.RecordedSizes, plan.RecordedClasses,
}.With(
	plan.PlainBuffer, plan.PushOuts, plan.ClassLimits, plan.MarkovCells, plan.MarkovFlows, plan.GeneralOn,
)

// walk is one call of [Plan].
type walk struct {
	Options
	plan     *plan.Plan
	declined map[string]plan.Feature // by place, one that is not described
	hops     [][]int                 // by queue, those that traffic reaches
	seconds  float64                 // that may still be spent on chains, by estimate

	place   string              // being described
	remarks []string            // in their first order
	about   map[string][]string // the places of each remark
}

// Plan describes the sources, and then the input and output of each queue. Lists that
// options leaves empty are chosen to suit the model. The notes say what is left out, and why.
func Plan(ctx context.Context, p *plan.Plan, options Options) (places []Place, notes []string, err error) {
	w := newWalk(p, options)
	visit := func(place string, describe func() (*stream, error)) *stream {
		w.place = place
		s := &stream{}
		if err == nil {
			s, err = describe()
		}
		if err == nil {
			places = append(places, Place{place, w.descriptors(s)})
			err = ctx.Err()
		}
		return s
	}
	var sent, outputs []*stream
	for i := range p.Sources {
		sent = append(sent, visit(p.Sources[i].Place(), func() (*stream, error) { return w.source(ctx, i) }))
	}
	for i := 0; i < len(p.Queues) && !options.SourcesOnly; i++ {
		q := &p.Queues[i]
		in := visit(q.Place()+Input, func() (*stream, error) { return w.input(ctx, i, sent, outputs), nil })
		outputs = append(outputs, visit(q.Place()+Output, func() (*stream, error) { return w.output(ctx, q, in) }))
	}
	for _, remark := range w.remarks {
		notes = append(notes, wording.FirstFew(w.about[remark])+": "+remark)
	}
	return places, notes, err
}

func newWalk(p *plan.Plan, options Options) *walk {
	w := &walk{
		Options: options.filled(p), plan: p, seconds: limits.SolverSeconds, hops: p.HopsByQueue(),
		declined: map[string]plan.Feature{}, about: map[string][]string{},
	}
	for place, feature := range p.Uses() {
		if place != "" && !slices.Contains(described, feature) {
			w.declined[place] = feature
		}
	}
	// Sizes play no part in when packets come, but they do in when those leave.
	for i := 0; p.Sized() && i < len(p.Queues); i++ {
		place := p.Queues[i].Place()
		w.declined[place] = cmp.Or(w.declined[place], plan.Sizes)
	}
	reached := make([]bool, len(p.Hops))
	for i := range p.Sources {
		if s := &p.Sources[i]; plan.LoadOf(s.Load, plan.All) > 0 {
			reached[s.Hop] = true
		}
	}
	for q := range w.hops {
		w.hops[q] = slices.DeleteFunc(w.hops[q], func(h int) bool { return !reached[h] })
		for _, h := range w.hops[q] {
			for _, branch := range p.Hops[h].Next {
				if branch.Hop >= 0 && branch.Probability > 0 {
					reached[branch.Hop] = true
				}
			}
		}
	}
	return w
}

// remark adds a note about the place being described.
func (w *walk) remark(text string) {
	places := w.about[text]
	if places == nil {
		w.remarks = append(w.remarks, text)
	}
	if len(places) == 0 || places[len(places)-1] != w.place {
		w.about[text] = append(places, w.place)
	}
}

// afford reports whether some work on one chain is within the budget, and if so takes it from that.
func (w *walk) afford(seconds float64) bool {
	const each = 3
	if !(seconds <= min(each, w.seconds)) {
		return false
	}
	w.seconds -= seconds
	return true
}

func (w *walk) source(ctx context.Context, i int) (s *stream, err error) {
	switch source := &w.plan.Sources[i]; {
	case w.declined[source.Place()] != "":
		w.remark("left out, since the descriptors do not cover " + string(w.declined[source.Place()]))
		s = &stream{}
	case plan.LoadOf(source.Load, plan.All) == 0:
		s = &stream{rate: exact(0)}
	case source.Replay != nil:
		s, err = w.replayed(ctx, source)
	case source.Flow != nil:
		s, err = w.flow(ctx, source)
	default:
		s, err = w.markov(ctx, source)
	}
	if err != nil {
		return nil, err
	}
	// With even spacing or frames, neither the states nor the samples show the rate that the source keeps up.
	if peak, ok := statedPeak(&w.plan.Sources[i]); ok && s.peak.known() {
		s.peak = exact(peak)
	}
	s.origins = new(big.Int).SetBit(new(big.Int), i, 1)
	return s, nil
}

// statedPeak returns the peak of a source that knows its own.
func statedPeak(s *plan.Source) (peak float64, ok bool) {
	if onOff, ok := s.Process.(sources.OnOff); ok {
		return float64(s.Count) * cmp.Or(onOff.Peak, 1), true
	}
	if g := s.Generator(); g != nil {
		return float64(s.Count) * g.Peak, true
	}
	return 0, false
}

// descriptors turns what is known of a stream into its rows.
func (w *walk) descriptors(s *stream) (all []Descriptor) {
	add := func(metric string, n Number, x *float64) {
		if n.known() && !math.IsInf(n.Value, 0) && !math.IsNaN(n.Value) {
			all = append(all, Descriptor{n, metric, x})
		}
	}
	add(Rate, s.rate, nil)
	if s.silent() {
		w.remark("has no traffic")
		return all
	}
	add(Peak, s.peak, nil)
	if w.plan.Time == plan.Slotted {
		add(LargestBatch, s.batch, nil)
	}
	scv, correlations := w.variability(s)
	add(SCV, scv, nil)
	add(DispersionLimit, s.longRun.over(s.rate), nil)
	for i, correlation := range correlations {
		add(Autocorrelation, correlation, new(w.Lags[i]))
	}
	for i, variance := range s.windows {
		add(Dispersion, variance.over(s.rate.times(w.Windows[i])), new(w.Windows[i]))
	}
	before := len(all)
	for _, theta := range w.Thetas {
		add(EffectiveBandwidth, s.bandwidthAt(theta), new(theta))
	}
	if given := len(all) - before; given > 0 && given < len(w.Thetas) {
		w.remark("the effective bandwidth is left out at the larger θ, " +
			"where it is infinite or rests on events too rare to tell")
	}
	return all
}

// variability returns the squared coefficient of variation and the autocorrelation: of the gaps between
// cells in continuous time, and otherwise of the cells in a slot or the rate of fluid.
func (w *walk) variability(s *stream) (scv Number, correlations curve) {
	scv, correlations = s.gapSCV, slices.Clone(s.gapCorrelation)
	if w.plan.Time != plan.Continuous {
		scv, correlations = s.variance.over(s.rate).over(s.rate), nil
		for _, covariance := range s.covariance {
			correlations = append(correlations, covariance.over(s.variance))
		}
	}
	// These are differences of numbers near 1, so a smaller one is the noise of rounding.
	const rounding = 1e-11
	if scv.known() && scv.Value < rounding*rounding {
		w.remark("does not vary, so it has no autocorrelation")
		return Number{0, scv.Basis}, nil
	}
	for i := range correlations {
		if math.Abs(correlations[i].Value) < rounding {
			correlations[i].Value = 0
		}
	}
	return scv, correlations
}
