package matrix

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/internal/dist"
	"github.com/burstq/burstq/internal/limits"
	"github.com/burstq/burstq/internal/linalg"
)

// ascent holds the distribution yₙ of a walk without a ceiling, in the form of
// Ramaswami (1988): for n ≥ 1,
//
//	yₙ = seedₙ + Σ yₗ·Rₙ₋ₗ, over 1 ≤ l < n.
//
// Its moments and tails follow from this without a subtraction.
type ascent struct {
	ground []float64       // y₀, up to a factor common to all levels
	seed   []float64       // seed₁, seed₂, ... end to end
	r      arrivals.Series // R₁, R₂, ...
	total  *mat.Dense      // (I − Σ Rₙ)⁻¹
}

// solveUnlimited returns the distribution of the walk when it has no ceiling. spare, above 0, is
// the rate less the mean cells in a step, and phases the stationary distribution of w.busy.
func (w walk) solveUnlimited(ctx context.Context, phases []float64, spare float64) (*ascent, error) {
	steps := w.busy.Padded(w.rate + 2)
	g, err := linalg.GMatrix(ctx, steps.Dense, w.rate)
	if err != nil {
		return nil, err
	}
	folded := arrivals.Series{Dense: linalg.Fold(steps.Dense, g)}
	returns, err := linalg.Returns(folded.Dense, w.rate)
	if err != nil {
		return nil, err
	}
	a := &ascent{r: w.rises(folded, returns)}
	// First comes the walk that steps from 0 as from any level, since its phases have a known law.
	if err := a.setGround(folded.Span(0, w.rate+1), a.r); err != nil {
		return nil, err
	}
	if err := a.setTotal(phases, spare/a.unused(steps, w.rate)); err != nil {
		return nil, err
	}
	if w.empty != w.busy {
		folded = arrivals.Series{Dense: linalg.Fold(w.empty.Padded(w.rate+2).Dense, g)}
		err = a.setGround(folded.Span(0, w.rate+1), w.rises(folded, returns))
	}
	return a, err
}

// rises returns R₁, R₂, ...: the mean visits to n levels up before any lower level.
func (w walk) rises(folded arrivals.Series, returns *mat.Dense) arrivals.Series {
	r := arrivals.NewSeries(folded.Terms()-w.rate-1, folded.Phases())
	for n := range r.Terms() {
		r.Term(n).Mul(folded.Term(w.rate+1+n), returns)
	}
	return r
}

// setGround takes the ways from level 0 back to it, and the rises from it.
func (a *ascent) setGround(back, rises arrivals.Series) (err error) {
	if a.ground, err = linalg.Stationary(back.Weighted(0, 0)); err == nil {
		a.seed = linalg.Times(a.ground, rises.Dense)
	}
	return err
}

// unused returns E[max(rate − Y − cells, 0)], the service that goes to waste.
func (a *ascent) unused(steps arrivals.Series, rate int) float64 {
	m := len(a.ground)
	low := make([]float64, rate*m+len(a.seed))
	copy(low, a.ground)
	for state, p := range low[:rate*m] { // p is read after all lower levels have added to it
		floats.AddScaled(low[state-state%m+m:][:len(a.seed)], p, a.r.RawRowView(state%m))
	}
	sum := 0.0
	for phase, law := range steps.Span(0, rate).Batches() {
		short, wasted := 0.0, 0.0
		for k, p := range law {
			short += p
			wasted += short
			sum += wasted * low[(rate-1-k)*m+phase]
		}
	}
	return sum
}

// setTotal inverts I − R, which is nearly singular at high load, from
// phases·(I − R) = scale·ground: the time reversal of R has known exits.
func (a *ascent) setTotal(phases []float64, scale float64) error {
	m, r := len(phases), a.r.Weighted(0, 0)
	recurs := func(i int) bool { return phases[i] > dist.Negligible }
	reversed, exit := mat.NewDense(m, m, nil), make([]float64, m)
	for j := range m {
		exit[j] = 1
		if recurs(j) {
			exit[j] = scale * a.ground[j] / phases[j]
			for i := range m {
				reversed.Set(j, i, phases[i]*r.At(i, j)/phases[j])
			}
		}
	}
	visits, err := linalg.Fundamental(reversed, exit)
	if err != nil {
		return err
	}
	a.total = mat.NewDense(m, m, nil)
	a.total.Apply(func(i, j int, v float64) float64 {
		if !recurs(i) {
			return 0
		}
		return v * phases[j] / phases[i]
	}, visits.T())
	return nil
}

// moments returns Σ nᵏ·yₙ over n ≥ 1, for each order k.
func (a *ascent) moments() [][]float64 {
	m := len(a.ground)
	var moments [][]float64
	var powers []*mat.Dense
	for k := range limits.Moment + 1 {
		powers = append(powers, a.r.Weighted(k, 1))
		sum := make([]float64, m)
		for state, p := range a.seed {
			sum[state%m] += p * dist.Power(state/m+1, k)
		}
		for i, lower := range moments {
			floats.AddScaled(sum, dist.Choose(float64(k), float64(i)), linalg.Times(lower, powers[k-i]))
		}
		moments = append(moments, linalg.Times(sum, a.total))
	}
	return moments
}

// endlessLaw is the distribution of a content that is the level of an ascent plus a count of cells.
type endlessLaw struct {
	r           arrivals.Series
	levels      [][]float64 // the ascent's moments
	empty, busy [][]float64 // the weight of each count, by phase; empty is already times y₀
	mass        float64     // of all contents together
	// above holds Σ yₗ over l > n, for each level n below done, and partial sums beyond.
	above []float64
	done  int
	// on is above for the yₙ themselves, with y₀ left at 0. It is filled only as far as it is asked for.
	on     []float64
	onDone int
}

func (a *ascent) observe(k kernel) *endlessLaw {
	m := len(a.ground)
	l := &endlessLaw{r: a.r, levels: a.moments(), empty: k.empty.Batches(), busy: k.busy.Batches(), mass: 1, done: 1}
	for phase, law := range l.empty {
		floats.Scale(a.ground[phase], law)
	}
	l.mass = l.moment(0)
	// The tails Tₙ obey the recursion of yₙ, with Tₙ = T₀ for n < 0.
	below := linalg.Times(l.levels[0], a.r.Dense)
	l.above = make([]float64, max(len(below), len(a.seed))+m)
	copy(l.above[m:], below)
	floats.Add(l.above[:len(a.seed)], a.seed)
	for state := len(l.above) - m - 1; state >= m; state-- {
		l.above[state] += l.above[state+m]
	}
	copy(l.above, l.levels[0])
	l.on, l.onDone = slices.Concat(make([]float64, m), a.seed), 1
	return l
}

func (l *endlessLaw) moment(n int) float64 {
	sum := 0.0
	for phase := range l.busy {
		sum += dist.Moment(l.empty[phase], 0, n)
		for i := 0; i <= n; i++ {
			sum += dist.Choose(float64(n), float64(i)) * l.levels[i][phase] * dist.Moment(l.busy[phase], 0, n-i)
		}
	}
	return sum / l.mass
}

func (l *endlessLaw) tail(ctx context.Context, x int) (float64, error) {
	if err := l.reach(ctx, x); err != nil {
		return 0, err
	}
	m, sum := len(l.busy), 0.0
	for phase, law := range l.busy {
		sum += floats.Sum(l.empty[phase][min(x+1, len(l.empty[phase])):])
		for k, p := range law {
			if level := max(x-k, 0); level < l.done {
				sum += p * l.above[level*m+phase]
			}
		}
	}
	return sum / l.mass, nil
}

func (l *endlessLaw) at(ctx context.Context, x int) (float64, error) {
	if err := l.reach(ctx, x); err != nil {
		return 0, err
	}
	// The yₙ underflow no later than their tails, but unlike those they may be 0 on the way.
	for ; l.onDone <= min(x, l.done-1); l.onDone++ {
		if l.onDone%64 == 0 && ctx.Err() != nil {
			return 0, ctx.Err()
		}
		l.on = l.carry(l.on, l.onDone)
	}
	m, sum := len(l.busy), 0.0
	for phase, law := range l.busy {
		if x < len(l.empty[phase]) {
			sum += l.empty[phase][x]
		}
		for k, p := range law {
			if level := x - k; level > 0 && level < l.onDone {
				sum += p * l.on[level*m+phase]
			}
		}
	}
	return sum / l.mass, nil
}

// carry takes one step of the recursion: it adds what a finished level gives to those above it.
func (l *endlessLaw) carry(levels []float64, level int) []float64 {
	m, width := l.r.Dims()
	next := (level + 1) * m
	if short := next + width - len(levels); short > 0 {
		levels = slices.Grow(levels, short)[:next+width]
	}
	for phase, p := range levels[next-m : next] {
		arrivals.AddAbove(levels[next:], l.r.RawRowView(phase), m, 0, p)
	}
	return levels
}

// reach extends the tails to level x, or until they underflow.
func (l *endlessLaw) reach(ctx context.Context, x int) error {
	const mostEntries, mostWork = 1e7, 1e10
	m, width := l.r.Dims()
	for ; l.done <= x && floats.Sum(l.above[(l.done-1)*m:][:m]) > linalg.Underflow*l.mass; l.done++ {
		if entries := float64(l.done * m); entries > mostEntries || entries*float64(width) > mostWork {
			return ErrTooFar
		}
		if l.done%64 == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		l.above = l.carry(l.above, l.done)
	}
	return nil
}
