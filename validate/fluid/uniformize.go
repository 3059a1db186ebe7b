package fluid

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/internal/dist"
)

// uniformized solves an unlimited buffer that starts empty, after Sericola (1998).
//
// Let the chain jump at the events of a Poisson process, and let 0 = r₀ < r₁ < ... be the positive drifts.
// Given n events by time t, P(content > x, state i) is, on each band r_j·t ≤ x < r_(j+1)·t, a polynomial of
// degree n in x/t. Its Bernstein coefficients b(n, k) are convex sums of those for n − 1, so nothing
// cancels and kinks do no harm.
type uniformized struct {
	transient
	edges []float64 // r
	clock float64   // the rate of events
	links int
}

// unseen is the probability of more events than are followed.
const unseen = 1e-25

func newUniformized(p transient) uniformized {
	u := uniformized{transient: p, edges: []float64{0}, clock: p.fastest()}
	for _, d := range slices.Sorted(slices.Values(p.drift)) {
		if d > u.edges[len(u.edges)-1]+1e-13*p.Rate { // sums that differ by rounding are one edge
			u.edges = append(u.edges, d)
		}
	}
	for _, moves := range p.moves {
		u.links += len(moves) + 1
	}
	return u
}

func (u uniformized) work(times []float64) Job {
	mean := u.clock * times[len(times)-1]
	events := mean + 11*math.Sqrt(mean) + 25 // a little above what unseen asks for
	bands := float64(len(u.edges) - 1)
	states := float64(len(u.law))
	area := events * events / 2
	return Job{
		Seconds: area * (bands*(8e-10*float64(u.links)+5e-9*states+4e-9*float64(u.ask.Moments)) + 4e-10*float64(len(times)*len(u.ask.Tail))),
		Bytes:   8 * bands * (area + 2*states*events),
		Run: func(ctx context.Context) ([]Content, error) {
			return u.solve(ctx, times, poissonReach(mean, unseen))
		},
	}
}

// bernstein holds the coefficients of the tail, summed over states.
type bernstein struct {
	tail    [][][]float64 // [band][k][n − k]
	moments [][]float64   // [order − 1][n]: of content/t, given n events
}

func (u uniformized) solve(ctx context.Context, times []float64, events int) ([]Content, error) {
	b, err := u.coefficients(ctx, events)
	if err != nil {
		return nil, err
	}
	var contents []Content
	for _, t := range times {
		c := u.fixed(0, u.ask)
		for i, x := range u.ask.Tail {
			if err := ctx.Err(); err != nil {
				return nil, err
			}
			c.Tail[i] = u.tail(b, t, x)
		}
		for j, given := range b.moments {
			order := float64(j + 1)
			value := math.Pow(t, order) * shortDot(dist.Poisson(u.clock*t), given)
			c.Moment[j] = Value{value, 1e-11*value + unseen*math.Pow(u.highest(t), order)}
		}
		contents = append(contents, c)
	}
	return contents, nil
}

// tail returns P(content > x) at time t. A Poisson number of events with binomial weights is two
// independent Poisson numbers.
func (u uniformized) tail(b bernstein, t, x float64) Value {
	// An atom at r·t must not count as above x = r·t for a rounding error.
	band, _ := slices.BinarySearch(u.edges, x/t*(1+sameInstant)+math.SmallestNonzeroFloat64)
	band--
	if band == len(b.tail) {
		return Value{}
	}
	y := probability((x/t - u.edges[band]) / (u.edges[band+1] - u.edges[band]))
	sum, rest := 0.0, dist.Poisson(u.clock*t*(1-y))
	for k, p := range dist.Poisson(u.clock * t * y) {
		if k < len(b.tail[band]) {
			sum += p * shortDot(rest, b.tail[band][k])
		}
	}
	return Value{probability(sum), 1e-11*sum + 10*unseen}
}

func shortDot(a, b []float64) float64 {
	n := min(len(a), len(b))
	return floats.Dot(a[:n], b[:n])
}

func (u uniformized) coefficients(ctx context.Context, events int) (bernstein, error) {
	bands, states := len(u.edges)-1, len(u.law)
	table := func(rows int, length func(row int) int) [][]float64 {
		t := make([][]float64, rows)
		for i := range t {
			t[i] = make([]float64, length(i))
		}
		return t
	}
	whole := func(int) int { return events + 1 }
	out := bernstein{moments: table(u.ask.Moments, whole)}
	b, jumped := make([][][]float64, bands), make([][][]float64, bands) // [band][state][k]
	for j := range bands {
		b[j], jumped[j] = table(states, whole), table(states, whole)
		out.tail = append(out.tail, table(events+1, func(k int) int { return events + 1 - k }))
	}
	law, next := table(states, func(int) int { return 1 }), table(states, func(int) int { return 1 })
	for i, p := range u.start {
		law[i][0] = p
	}
	sum := make([]float64, events+u.ask.Moments+1)
	for n := 0; n <= events && bands > 0; n++ {
		for i := range states {
			u.sweep(b, jumped, i, n, law[i][0])
		}
		for j := range bands {
			if err := ctx.Err(); err != nil {
				return out, err
			}
			clear(sum)
			for i, row := range b[j] {
				floats.AddScaled(sum[:n+1], u.weight[i], row[:n+1])
			}
			for k, v := range sum[:n+1] {
				out.tail[j][k][n-k] = v
			}
			integrate(out.moments, sum, n, u.edges[j], u.edges[j+1])
			u.jump(jumped[j], b[j], n+1)
		}
		u.jump(next, law, 1)
		law, next = next, law
	}
	return out, nil
}

// jump sets the first n entries of each state's row in to as they are one event after from.
func (u uniformized) jump(to, from [][]float64, n int) {
	if u.clock == 0 {
		return
	}
	for i := range to {
		floats.ScaleTo(to[i][:n], 1-u.leaving(i)/u.clock, from[i][:n])
	}
	for i, moves := range u.moves {
		for _, m := range moves {
			floats.AddScaled(to[m.to][:n], m.rate/u.clock, from[i][:n])
		}
	}
}

// sweep fills in b(n, ·) for state i, which has the given probability. It goes upward from level 0 through the
// bands below the state's drift, and downward from the top through those above it.
func (u uniformized) sweep(b, jumped [][][]float64, i, n int, probability float64) {
	const tiny = 1e-200 // is added to keep clear of subnormal numbers, which are slow
	d, j, value := u.drift[i], 0, probability
	for ; j < len(b) && d >= u.edges[j+1]; j++ {
		keep, take := (d-u.edges[j+1])/(d-u.edges[j]), (u.edges[j+1]-u.edges[j])/(d-u.edges[j])
		row := b[j][i][:n+1]
		row[0] = value
		for k, before := range jumped[j][i][:n] {
			value = keep*value + (take*before + tiny)
			row[k+1] = value
		}
	}
	d, value = min(d, u.edges[j]), 0
	for top := len(b) - 1; top >= j; top-- {
		keep := (u.edges[top] - d) / (u.edges[top+1] - d)
		take := (u.edges[top+1] - u.edges[top]) / (u.edges[top+1] - d)
		row, before := b[top][i][:n+1], jumped[top][i][:n+1]
		row[n] = value
		for k := n - 1; k >= 0; k-- {
			value = keep*value + (take*before[k] + tiny)
			row[k] = value
		}
	}
}

// integrate adds the integrals of q·x^(q−1) times a polynomial of degree n on a band to moments[q−1][n].
// The integral of a Bernstein polynomial is the mean of its coefficients, and a factor x raises its degree by one.
func integrate(moments [][]float64, b []float64, n int, from, to float64) {
	for q := range moments {
		length := n + q + 1
		moments[q][n] += float64(q+1) * (to - from) * floats.Sum(b[:length]) / float64(length)
		if q == len(moments)-1 {
			break
		}
		for k := length; k > 0; k-- {
			b[k] = (float64(k)*to*b[k-1] + float64(length-k)*from*b[k]) / float64(length)
		}
		b[0] *= from
	}
}
