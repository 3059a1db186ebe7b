package fit

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/bad"
)

const (
	// budget is the multiplications that the losses may take for one number of components: a second or
	// two's worth. Counting them, instead of seconds, gives the same fit on a slow machine as on a fast one.
	budget = 2e9
	// worthwhile is the fall in the sum of squared errors that pays for one more component.
	// It is Akaike's criterion, 2 for each of its three parameters.
	worthwhile = 6
)

// search returns the best components, of the given number or of as few as will do, and the stages of their clock.
func search(ctx context.Context, o *observed, given int) (components []component, stages int, err error) {
	var best []float64
	least := math.Inf(1)
	for _, framed := range []bool{true, false} {
		var fewer []float64 // the best point so far of this family
		for k := max(given, 1); k <= MaxComponents && least > worthwhile && (given == 0 || k == given); k++ {
			p := problem{ctx: ctx, observed: o}
			if framed {
				p.stages = o.clockStages(k)
			}
			if framed && p.stages == 0 {
				break
			}
			x, cost := p.solve(k, fewer)
			if cost < least-worthwhile {
				best, stages = x, p.stages
				fewer, least = x, cost
			}
		}
	}
	if best == nil && ctx.Err() == nil {
		return nil, 0, bad.Key("", "cannot be fitted, since its counts are too extreme; take larger cells or a shorter slot")
	}
	return (&problem{observed: o}).components(best), stages, ctx.Err()
}

// problem is a least-squares problem. A point holds three numbers for each component, free of bounds.
type problem struct {
	ctx context.Context
	*observed
	stages int       // of the clock; 0 for none
	bias   []Outcome // per queue, the error with many levels less that with few; nil leaves the queues out
	work   float64
}

// bounds returns those of the logarithms of a component's scale, of its odds of being on, and of its weight.
func (p *problem) bounds(i int) (low, high float64) {
	return [...]float64{-1.5, -9, -7}[i%3], [...]float64{math.Log(p.slots / 4), 7, 12}[i%3]
}

func (p *problem) components(x []float64) (list []component) {
	values := make([]float64, len(x))
	for i := range x {
		low, high := p.bounds(i)
		values[i] = math.Exp((low+high)/2 + (high-low)/2*math.Tanh(2*x[i]/(high-low)))
	}
	for v := range slices.Chunk(values, 3) {
		list = append(list, component{scale: v[0], on: v[1] / (1 + v[1]), weight: v[2]})
	}
	return list
}

// point is the inverse of components, for one component.
func (p *problem) point(c component) []float64 {
	x := []float64{c.scale, c.on / (1 - c.on), c.weight}
	for i := range x {
		low, high := p.bounds(i)
		x[i] = (high - low) / 2 * math.Atanh(max(-0.95, min((2*math.Log(x[i])-low-high)/(high-low), 0.95)))
	}
	return x
}

// errors returns the logarithmic errors at x, each over its tolerance. A tolerance
// is wider where the trace holds few independent windows, or few episodes of loss.
func (p *problem) errors(x []float64) []float64 {
	m := newModel(p.components(x), p.stages, p.observed)
	errs := []float64{math.Log(m.load/p.load) / 1e-4}
	for _, c := range m.components {
		// The trace cannot vouch for a component that goes on less often than once in its length.
		up, down := c.switching(true)
		errs = append(errs, max(math.Log((1/up+1/down)/p.slots), 0)/0.1)
	}
	for j, v := range m.variances(len(p.scales)) {
		s := &p.scales[j]
		// Even the most regular traffic varies by a cell or so with the window's phase.
		const floor = 0.25
		tolerance := math.Sqrt(0.1*0.1 + 4/float64(s.windows))
		// Traffic that is smoother than Poisson traffic is beyond this family; large errors must not drown the rest.
		errs = append(errs, math.Asinh(math.Log((v+floor*p.load)/(s.variance()+floor*p.load))/tolerance))
	}
	if p.bias == nil {
		return errs
	}
	for i, q := range p.queues {
		tolerance := min(math.Sqrt(0.03*0.03+1/float64(q.episodes+1)), 0.1)
		if q.episodes == 0 {
			tolerance = 0.3
		}
		const delayTolerance = 0.05
		off := p.queueError(m, &q, coarse)
		errs = append(errs, (off.Loss+p.bias[i].Loss)/tolerance, (off.Delay+p.bias[i].Delay)/delayTolerance)
	}
	return errs
}

// queueError returns the logarithms of the model's loss and delay over the trace's.
func (p *problem) queueError(m *model, q *replayed, levels int) Outcome {
	floor := max(1e-5, (10+0.1*float64(q.capacity))/p.cells) // the trace cannot tell smaller losses from none
	fitted, traced := m.quickOutcome(q.capacity, p.rate, levels, &p.work), p.outcome(q)
	return Outcome{math.Log((fitted.Loss + floor) / (traced.Loss + floor)), math.Log(fitted.Delay / traced.Delay)}
}

// solve fits k components. It starts from several fits to the variance alone, which
// are cheap and differ in how often they are on, and from the best fit of fewer components.
func (p *problem) solve(k int, fewer []float64) ([]float64, float64) {
	var starts [][]float64
	shortest, longest := 2*max(1, 1/p.load), p.slots/64
	for _, on := range []float64{0.03, 0.15, 0.45, 0.8} {
		var x []float64
		for i := range k {
			scale := shortest * math.Pow(max(longest/shortest, 2), (float64(i)+0.5)/float64(k+1))
			x = append(x, p.point(component{scale, on, 1 / math.Sqrt(on)})...)
		}
		x, _ = p.descend(x, 25)
		starts = append(starts, x)
	}
	if len(fewer) == 3*(k-1) && k > 1 {
		for _, scale := range []float64{shortest, longest} {
			starts = append(starts, slices.Concat(fewer, p.point(component{scale, 0.15, 0.2})))
		}
	}
	p.bias = make([]Outcome, len(p.queues))
	costs, order := make([]float64, len(starts)), make([]int, len(starts))
	for i, x := range starts {
		costs[i] = squares(p.errors(x))
	}
	floats.Argsort(costs, order)
	var best []float64
	least := math.Inf(1)
	for _, i := range order {
		if x, cost := p.descend(starts[i], 15); cost < least {
			best, least = x, cost
		}
		if p.spent() || least < 1 {
			break
		}
	}
	if best == nil || p.ctx.Err() != nil {
		return best, least
	}
	m := newModel(p.components(best), p.stages, p.observed)
	for i, q := range p.queues {
		many, few := p.queueError(m, &q, fine), p.queueError(m, &q, coarse)
		p.bias[i] = Outcome{many.Loss - few.Loss, many.Delay - few.Delay}
	}
	p.work = min(p.work, 0.7*budget) // the last steps always get their turn
	return p.descend(best, 4)
}

func (p *problem) spent() bool { return p.work > budget || p.ctx.Err() != nil }

func squares(errs []float64) float64 {
	if sum := floats.Dot(errs, errs); !math.IsNaN(sum) {
		return sum
	}
	return math.Inf(1)
}

// descend takes up to so many steps of Levenberg and Marquardt's method, and returns the point with its cost.
func (p *problem) descend(x []float64, steps int) ([]float64, float64) {
	const nudge, longestStep = 1e-3, 2
	errs, damping := p.errors(x), 1.0
	for ; steps > 0 && !p.spent(); steps-- {
		slopes := mat.NewDense(len(x), len(errs), nil)
		for i := range x {
			near := slices.Clone(x)
			near[i] += nudge
			floats.Scale(1/nudge, floats.SubTo(slopes.RawRowView(i), p.errors(near), errs))
		}
		var gradient, step mat.VecDense
		gradient.MulVec(slopes, mat.NewVecDense(len(errs), errs))
		before := squares(errs)
		for ; squares(errs) >= before; damping *= 5 {
			var normal mat.Dense
			normal.Mul(slopes, slopes.T())
			for i := range x {
				normal.Set(i, i, normal.At(i, i)+damping)
			}
			if damping > 1e7 || math.IsInf(squares(slopes.RawMatrix().Data), 1) || step.SolveVec(&normal, &gradient) != nil {
				return x, before
			}
			trial := floats.AddScaledTo(
				make([]float64, len(x)), x, -min(1, longestStep/step.Norm(math.Inf(1))), step.RawVector().Data,
			)
			if tried := p.errors(trial); squares(tried) < before {
				x, errs = trial, tried
			}
		}
		damping /= 20
		if squares(errs) > 0.995*before-0.01 {
			break
		}
	}
	return x, squares(errs)
}
