package fluid

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/validate/internal/check"
)

// Tandem is a line of one or more unlimited queues under strict priority. All traffic enters the first and crosses all.
type Tandem struct {
	Flows  []Source  // on-off flows or bursts, with any on law
	Class  int       // of all the flows; 0 is the highest
	Steady []float64 // the constant flow of each class
	Rates  []float64 // of the queues; they must fall
}

// Buffer names the content of one class, or of [AllClasses], at one queue of a [Tandem].
type Buffer struct{ Queue, Class int }

// AllClasses stands for all classes together in a [Buffer].
const AllClasses = -1

// ErrInfinite is wrapped by the error for a moment that a heavy tail makes infinite.
var ErrInfinite = errors.New("infinite")

// ErrUncovered is wrapped by the error for a measure that the formulas do not give for a model.
var ErrUncovered = errors.New("no formula")

// Priority answers questions about the long run of a [Tandem]. It is not safe for concurrent use.
//
// Let X(c) be the content of one queue of rate c fed by the flows alone. By Liu and Gong's Theorem 6, the classes
// down to j hold X(c_k − their constant flow) in the queues up to k together. So each buffer is a sum of terms ±X(c).
type Priority struct {
	tandem  Tandem
	ask     Measure
	flows   flows
	alone   map[float64]*alone // by rate
	seconds float64
}

// LiuGong prepares the formulas of Liu and Gong (2003) for a tandem. If there
// are several flows, a measure needs each peak to be at least the rates that it depends on.
func LiuGong(ctx context.Context, t Tandem, ask Measure) (*Priority, error) {
	if len(t.Rates) == 0 || t.Class < 0 || t.Class >= len(t.Steady) || check.Amounts("", t.Steady...) != nil {
		return nil, errors.New("a tandem needs a queue, and a constant flow of at least 0 for each class")
	}
	if err := check.Rate(t.Rates[0]); err != nil {
		return nil, err
	}
	for k := 1; k < len(t.Rates); k++ {
		if !(t.Rates[k] < t.Rates[k-1]) {
			return nil, fmt.Errorf("the rates of a tandem must fall, and %.6g follows %.6g", t.Rates[k], t.Rates[k-1])
		}
	}
	m, ask, err := prepare(Multiplexer{Sources: t.Flows, Rate: t.Rates[len(t.Rates)-1]}, ask)
	if err != nil {
		return nil, err
	}
	t.Rates = slices.Clone(t.Rates)
	t.Steady = slices.Clone(t.Steady)
	ask.Tail = slices.Clone(ask.Tail)
	p := &Priority{tandem: t, ask: ask, alone: map[float64]*alone{}}
	if p.flows, err = newFlows(m.Sources); err != nil {
		return nil, err
	}
	steady := floats.Sum(t.Steady)
	if err := cmp.Or(
		check.Stable(p.flows.load+steady, m.Rate), check.Stable(p.flows.load, m.Rate-steady),
	); err != nil { // they round differently
		return nil, err
	}
	if err := p.flows.reach(min(m.Rate-steady, p.flows.ceiling)); err != nil {
		return nil, err
	}
	seconds := float64(
		len(t.Rates)*(len(t.Steady)+1),
	) * (p.flows.tailSeconds()*float64(len(ask.Tail)) + 2e-5*float64(len(p.flows.types)))
	for class := t.Class; class < len(t.Steady) && math.IsInf(p.flows.ceiling, 1); class++ {
		if rate := p.rate(0, class); p.alone[rate] == nil && p.flows.reach(rate) == nil {
			p.alone[rate] = newAlone(p.flows, rate, ask)
			seconds += p.alone[rate].seconds
		}
	}
	p.seconds = seconds
	return p, nil
}

// Seconds estimates the time that the whole measure takes at every buffer.
func (p *Priority) Seconds() float64 { return p.seconds }

// rate returns the c for which X(c) is the content of the classes down to class, in the queues up to queue.
func (p *Priority) rate(queue, class int) float64 {
	if queue < 0 || class < p.tandem.Class {
		return p.flows.ceiling
	}
	return min(p.tandem.Rates[queue]-floats.Sum(p.tandem.Steady[:class+1]), p.flows.ceiling)
}

// term is times·X(rate).
type term struct{ rate, times float64 }

// terms returns a buffer as a sum of terms, by falling rate. Their factors sum to 0.
func (p *Priority) terms(b Buffer) ([]term, error) {
	k, j, above := b.Queue, b.Class, b.Class-1
	if k < 0 || k >= len(p.tandem.Rates) || j < AllClasses || j >= len(p.tandem.Steady) {
		return nil, fmt.Errorf("the tandem has no class %d at queue %d", j, k)
	}
	if j == AllClasses {
		j = len(p.tandem.Steady) - 1
	}
	all := []term{{p.rate(k, j), 1}, {p.rate(k, above), -1}, {p.rate(k-1, j), -1}, {p.rate(k-1, above), 1}}
	slices.SortFunc(all, func(a, b term) int { return cmp.Compare(b.rate, a.rate) })
	var terms []term
	for _, t := range all {
		if last := len(terms) - 1; last >= 0 && t.rate >= terms[last].rate*(1-1e-14) {
			terms[last].times += t.times
		} else {
			terms = append(terms, t)
		}
	}
	return slices.DeleteFunc(terms, func(t term) bool { return t.times == 0 }), nil
}

var errDependent = fmt.Errorf(
	"%w: behind the first queue, a lower class's input and service depend on each other", ErrUncovered,
)

// Moment returns E[contentⁿ], for n from 1 to the measure's order.
func (p *Priority) Moment(ctx context.Context, b Buffer, n int) (Value, error) {
	terms, err := p.terms(b)
	switch {
	case n < 1 || n > p.ask.Moments:
		return Value{}, fmt.Errorf("the measure has no moment of order %d", n)
	case err != nil || len(terms) == 0:
		return Value{}, err
	case len(terms) == 2:
		return p.gapMoment(ctx, terms[0].rate, terms[1].rate, n)
	case n == 2:
		return p.CrossMoment(ctx, b, b)
	case n > 2:
		return Value{}, cmp.Or(p.flows.finite(n), errDependent)
	}
	mean := 0.0 // Liu and Gong (49)
	for _, t := range terms[1:] {
		gap, err := p.gapMoment(ctx, terms[0].rate, t.rate, 1)
		if err != nil {
			return Value{}, err
		}
		mean += t.times * gap.Value
	}
	return Value{Value: max(mean, 0)}, nil
}

// CrossMoment returns the mean product of two contents. The measure's order must be at least 2.
// As the factors of each sum to 0, E[Σ a_i X_i · Σ b_j X_j] = −½ Σ a_i b_j E[(X_i − X_j)²].
func (p *Priority) CrossMoment(ctx context.Context, a, b Buffer) (Value, error) {
	first, errFirst := p.terms(a)
	second, errSecond := p.terms(b)
	if err := cmp.Or(errFirst, errSecond); err != nil {
		return Value{}, err
	}
	if p.ask.Moments < 2 {
		return Value{}, errors.New("a cross moment needs a measure of order 2")
	}
	var sum Value
	for _, s := range first {
		for _, t := range second {
			if s.rate == t.rate {
				continue
			}
			square, err := p.gapMoment(ctx, max(s.rate, t.rate), min(s.rate, t.rate), 2)
			if err != nil {
				return Value{}, err
			}
			sum.Value -= s.times * t.times * square.Value / 2
			sum.Error += math.Abs(s.times*t.times) * square.Error / 2
		}
	}
	sum.Value = max(sum.Value, 0)
	return sum, nil
}

// Tail returns P(content > x) for each level of the measure.
func (p *Priority) Tail(ctx context.Context, b Buffer) ([]Value, error) {
	terms, err := p.terms(b)
	switch {
	case err != nil:
		return nil, err
	case len(terms) == 0 || len(p.ask.Tail) == 0:
		return make([]Value, len(p.ask.Tail)), nil
	case len(terms) > 2:
		return nil, errDependent
	}
	above, below := terms[0].rate, terms[1].rate
	if err := p.covers(above, below); err != nil {
		return nil, err
	}
	if math.IsInf(above, 1) {
		return p.alone[below].tail(ctx)
	}
	return gap{p.flows, above, below}.tail(ctx, p.ask.Tail)
}

// gapMoment returns E[(X(below) − X(above))ⁿ].
func (p *Priority) gapMoment(ctx context.Context, above, below float64, n int) (Value, error) {
	if err := cmp.Or(p.covers(above, below), p.flows.finite(n), ctx.Err()); err != nil {
		return Value{}, err
	}
	if math.IsInf(above, 1) {
		return p.alone[below].moment(ctx, n)
	}
	return Value{Value: gap{p.flows, above, below}.moment(n)}, nil
}

// covers checks the peaks for X(below) − X(above).
func (p *Priority) covers(above, below float64) error {
	if math.IsInf(above, 1) {
		return p.flows.reach(below)
	}
	return p.flows.reach(above)
}
