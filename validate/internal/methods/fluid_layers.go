package methods

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/internal/limits"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/validate/fluid"
)

// fluidLayers answers a line with a solver of one buffer without classes. Under strict priority the classes
// down to any one feel nothing of those below, so together they are such a buffer, a layer. That holds in a
// finite buffer too if they push the others out. A class's content at a queue is then a sum of up to four
// layers, with signs.
type fluidLayers struct {
	fluidLine
	solver fluidSolver
	rates  []float64 // the least up to each queue
	layers map[layerKey]*layer
	order  []*layer
}

// layerKey names the classes down to one, in a queue of some rate.
type layerKey struct {
	rate  float64
	class int
}

type layer struct {
	work     fluid.Job
	err      error
	contents []fluid.Content // by time
}

// signedLayer is a term of a sum.
type signedLayer struct {
	*layer
	sign float64
}

// layeredBy returns the fit of a line for a solver. If partly, it is content with the upper classes alone.
func layeredBy(solver fluidSolver, partly bool) func(fluidLine) (lineJob, error) {
	return func(line fluidLine) (lineJob, error) {
		l := &fluidLayers{fluidLine: line, solver: solver, layers: map[layerKey]*layer{}}
		var j lineJob
		least := math.Inf(1)
		for k, q := range line.queues {
			least = min(least, q.Rate)
			l.rates = append(l.rates, least)
			before, answered := len(l.order), false
			var refusal error
			for _, class := range l.classes() {
				_, err := l.terms(k, class)
				refusal = cmp.Or(refusal, err)
				answered = answered || err == nil
			}
			seconds := j.Seconds
			for _, added := range l.order[before:] {
				seconds += added.work.Seconds
			}
			switch {
			case refusal != nil && (!partly || !answered):
				j.beyond = refusal
			case k > 0 && seconds > limits.SolverSeconds:
				j.beyond = errors.New("so long a tandem would take too long")
			}
			if j.beyond != nil {
				l.order = l.order[:before]
				break
			}
			j.Seconds, j.queues = seconds, k+1
		}
		if j.queues == 0 {
			return j, j.beyond
		}
		for _, each := range l.order {
			if each.work.Bytes >= j.Bytes {
				j.Bytes, j.Size = each.work.Bytes, each.work.Size
			}
		}
		l.queues, j.Run = l.queues[:j.queues], l.run
		return j, nil
	}
}

// holds reports whether a class can have fluid in the line.
func (l *fluidLayers) holds(class int) bool {
	first := l.queues[0]
	startsOn := func(i int) bool { return l.plan.Sources[i].StartOn > 0 && l.plan.Sources[i].Shares[1][class] > 0 }
	return first.Load[class] > 0 || l.plan.Transient() && slices.ContainsFunc(first.Entering, startsOn) ||
		class == len(first.Load)-1 && first.StartContent > 0 && (l.plan.Transient() || !first.Unlimited())
}

// classes lists those that get rows.
func (l *fluidLayers) classes() []int {
	classes := []int{plan.All}
	for class := range l.plan.ClassNames {
		if l.holds(class) {
			classes = append(classes, class)
		}
	}
	return classes
}

// held returns the lowest class, down to the given one, that can have fluid; or −1.
func (l *fluidLayers) held(class int) int {
	for class >= 0 && !l.holds(class) {
		class--
	}
	return class
}

// whole returns the layer of all classes at the first queue.
func (l *fluidLayers) whole() *layer { return l.layer(0, l.plan.Classes()-1) }

// layer returns that of the classes down to one, in the queues up to k together.
func (l *fluidLayers) layer(k, class int) *layer {
	key := layerKey{l.rates[k], l.held(class)}
	if l.layers[key] == nil {
		made := &layer{}
		if made.work, made.err = l.size(key); made.err == nil {
			l.order = append(l.order, made)
		}
		l.layers[key] = made
	}
	return l.layers[key]
}

var errSharedRoom = errors.New(
	"without push-out, the classes of a finite buffer take each other's room, and only their total and their losses are known",
)

// size returns the work on a layer.
func (l *fluidLayers) size(key layerKey) (fluid.Job, error) {
	first, whole := l.queues[0], key.class == l.held(l.plan.Classes()-1)
	m := fluid.Multiplexer{Rate: key.rate, Capacity: first.Capacity}
	if whole {
		m.StartContent = first.StartContent
	}
	peak := 0.0
	for _, i := range first.Entering {
		s := &l.plan.Sources[i]
		source := fluidSource(s)
		if whole {
			source.Shares = s.Shares
		} else {
			source.Flow.Rates = slices.Clone(s.Flow.Rates)
			for state, shares := range s.Shares {
				source.Flow.Rates[state] *= floats.Sum(shares[:key.class+1])
			}
		}
		if most := slices.Max(source.Flow.Rates); most > 0 {
			peak += s.Peak * most / slices.Max(s.Flow.Rates)
		}
		m.Sources = append(m.Sources, source)
	}
	if !whole && !first.Unlimited() && first.PushOut == nil && first.Capacity > 0 && peak > key.rate {
		return fluid.Job{}, errSharedRoom
	}
	return l.solver(m, fluidMeasure(l.plan))
}

// terms returns the layers that sum to a class's content at queue k.
func (l *fluidLayers) terms(k, class int) (terms []signedLayer, err error) {
	above := class - 1
	if class == plan.All {
		class = l.plan.Classes() - 1
	}
	add := func(k, class int, sign float64) {
		each := l.layer(k, class)
		if i := slices.Index(terms, signedLayer{each, -sign}); i >= 0 {
			terms = slices.Delete(terms, i, i+1)
		} else {
			terms = append(terms, signedLayer{each, sign})
		}
	}
	for queue, sign := k, 1.0; queue >= max(k-1, 0); queue, sign = queue-1, -sign {
		add(queue, class, sign)
		if l.held(above) >= 0 {
			add(queue, above, -sign)
		}
	}
	for _, t := range terms {
		err = cmp.Or(err, t.err)
	}
	return terms, err
}

func (l *fluidLayers) run(ctx context.Context, out *Sheet) (err error) {
	for _, each := range l.order {
		if each.contents, err = each.work.Run(ctx); err != nil {
			return err
		}
	}
	rows := newFluidRows(out)
	defer rows.close()
	for k, q := range l.queues {
		rows.place = q.Place()
		for _, rows.class = range l.classes() {
			terms, err := l.terms(k, rows.class)
			if err != nil {
				rows.leftOut.add(err.Error(), rows.name("content"))
			}
			if lost, known := l.lost(rows.class, terms, err); known && !l.plan.Transient() {
				var mean *fluid.Value
				if err == nil {
					mean = new(meanOfLayers(terms, 0))
				}
				rows.traffic(q, lost, mean)
			}
			for i := 0; err == nil && i < len(fluidTimes(l.plan)); i++ {
				l.content(rows, terms, i)
			}
		}
	}
	return nil
}

// lost returns the rate at which a class loses fluid in the long run, and whether it is known.
func (l *fluidLayers) lost(class int, terms []signedLayer, termsErr error) (fluid.Value, bool) {
	switch first := l.queues[0]; {
	case first.Unlimited() || l.plan.Transient():
		return fluid.Value{}, true
	case termsErr == nil && (first.PushOut != nil || class == plan.All):
		return sumOfLayers(terms, 0, func(c *fluid.Content) []fluid.Value { return c.Lost }), true
	case first.PushOut != nil || l.whole().err != nil:
		return fluid.Value{}, false
	}
	if lost := l.whole().contents[0].Lost; class < len(lost) {
		return lost[class], true
	}
	return fluid.Value{}, true
}

// content adds the rows of a content at time number i.
func (l *fluidLayers) content(rows *fluidRows, terms []signedLayer, i int) {
	measure := &l.plan.Measure
	rows.time = fluidTimes(l.plan)[i]
	rows.put(plan.Occupancy, meanOfLayers(terms, i))
	// A layer that is surely empty takes nothing from the others.
	terms = slices.DeleteFunc(slices.Clone(terms), func(t signedLayer) bool {
		return t != terms[0] && t.contents[i].Moment[0] == fluid.Value{}
	})
	levels := len(fluidMeasure(l.plan).Tail)
	c := fluid.Content{Tail: make([]fluid.Value, levels), Moment: make([]fluid.Value, limits.Moment)}
	if len(terms) > 0 {
		c = terms[0].contents[i]
	}
	if measure.Full && (len(terms) < 2 || l.queues[0].Unlimited()) {
		rows.put(plan.Full, c.Full)
	}
	if len(terms) > 1 {
		if levels+len(measure.Pmf) > 0 || measure.Full && !l.queues[0].Unlimited() || fluidMeasure(l.plan).Moments > 1 {
			rows.leftOut.add("it gives only the mean of a lower class, or of a later queue", rows.name("distribution"))
		}
		if slices.Contains(measure.Moment, 1) {
			rows.put(plan.Moment, meanOfLayers(terms, i), 1)
		}
		return
	}
	rows.tails(c.Tail)
	rows.masses(l.queues[0], c.Full)
	for _, n := range measure.Moment {
		rows.put(plan.Moment, c.Moment[n-1], float64(n))
	}
}

func meanOfLayers(terms []signedLayer, i int) fluid.Value {
	return sumOfLayers(terms, i, func(c *fluid.Content) []fluid.Value { return c.Moment[:1] })
}

// sumOfLayers adds up some values of each term at time number i. Its error shows cancellation where that is severe.
func sumOfLayers(terms []signedLayer, i int, values func(*fluid.Content) []fluid.Value) (sum fluid.Value) {
	rounding := 0.0
	for _, t := range terms {
		for _, v := range values(&t.contents[i]) {
			sum.Value, sum.Error, rounding = sum.Value+t.sign*v.Value, sum.Error+v.Error, rounding+1e-13*v.Value
		}
	}
	sum.Value = max(sum.Value, 0)
	if rounding > 1e-9*sum.Value {
		sum.Error += rounding
	}
	return sum
}
