package packet

import (
	"math"
	"slices"
	"sort"
	"sync"

	"github.com/burstq/burstq/internal/dist"
	"github.com/burstq/burstq/internal/law"
	"github.com/burstq/burstq/internal/limits"
	"github.com/burstq/burstq/internal/linalg"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/mat"
)

// Service is the distribution of a time, as a mixture.
type Service []Branch

// Branch is a part of a mixture: Shift plus a draw from Law, which is no table.
type Branch struct {
	Weight, Shift float64
	Law           *law.Law
}

// Moment returns the mean, or for n = 2 that of the square, which may be +Inf.
func (s Service) Moment(n int) (sum float64) {
	for _, b := range s {
		if n == 1 {
			sum += b.Weight * (b.Shift + b.Law.Mean)
		} else {
			sum += b.Weight * (b.Shift*(b.Shift+2*b.Law.Mean) + b.Law.Moment(2))
		}
	}
	return sum
}

// Above returns P(time > x). A constant that is x but for rounding is not above it.
func (s Service) Above(x float64) (sum float64) {
	for _, b := range s {
		if b.Law.Kind == law.Deterministic {
			sum += b.Weight * b.Law.Above(x*(1+1e-12)-b.Shift)
		} else {
			sum += b.Weight * b.Law.Above(x-b.Shift)
		}
	}
	return sum
}

// HeavyTailed reports whether the tail falls more slowly than any exponential.
func (s Service) HeavyTailed() bool {
	return slices.ContainsFunc(s, func(b Branch) bool { return b.Law.HeavyTailed() })
}

// Phases returns the time as exponential phases, or nil if it is none such.
func (s Service) Phases() *law.Phases {
	var parts []*law.Phases
	n := 0
	for _, b := range s {
		part := b.Law.Phases()
		if part == nil || b.Shift > 0 || n+len(part.Start) > limits.SourceStates {
			return nil
		}
		parts = append(parts, part)
		n += len(part.Start)
	}
	all := &law.Phases{Generator: mat.NewDense(n, n, nil)}
	for i, part := range parts {
		first := len(all.Start)
		linalg.Each(part.Generator, func(i, j int, v float64) { all.Generator.Set(first+i, first+j, v) })
		all.Start = append(all.Start, part.Start...)
		floats.Scale(s[i].Weight, all.Start[first:])
		all.Exits = append(all.Exits, part.Exits...)
	}
	return all
}

// Terms returns a number of events of a Poisson process that the time holds with less than a probability; at most most.
func (s Service) Terms(rate, probability float64, most int) int {
	long := s.Moment(1)
	for s.Above(long) > probability && rate*long < float64(most) {
		long *= 1.2
	}
	mean, depth := rate*long, -math.Log(probability)
	return int(min(mean+math.Sqrt(2*depth*mean)+depth/math.Log(2+depth/mean)*1.5+2, float64(most)))
}

// events is the number of events of a Poisson process within a time.
type events struct {
	rate float64
	// pmf holds its distribution, and lasting the mean time spent with each count. Their last entries are for
	// that count and all above it.
	pmf, lasting []float64
}

// events returns the counts up to some number of terms.
func (s Service) events(rate float64, terms int) events {
	e := events{rate, make([]float64, terms), make([]float64, terms)}
	last := terms - 1
	for _, b := range s {
		alone := Service{{1, b.Shift, b.Law}}
		lasting := alone.lasting(rate, 0, math.Inf(1), terms)
		floats.AddScaled(e.lasting, b.Weight, lasting)
		// The time spent with j events, times the rate, is the probability of more than j.
		more := 1.0
		for j := range last {
			if b.Law.Kind != law.Deterministic {
				e.pmf[j] += b.Weight * max(more-rate*lasting[j], 0)
			}
			more = rate * lasting[j]
		}
		e.pmf[last] += b.Weight * more
		if b.Law.Kind == law.Deterministic {
			addPoisson(e.pmf[:last], rate*(b.Shift+b.Law.Mean), b.Weight)
		}
	}
	if rest := s.Moment(1) - floats.Sum(e.lasting); e.pmf[last] > 1e-18 { // below that, rest is only rounding
		e.lasting[last] += max(rest, 0)
	}
	return e
}

// addPoisson adds a multiple of the probabilities of a Poisson count to as many terms as there are.
func addPoisson(sum []float64, mean, weight float64) {
	const negligible = 1e-290
	mode := int(min(mean, float64(len(sum)-1)))
	if mode < 0 {
		return
	}
	top := weight * dist.PoissonAt(mode, mean)
	for j, p := mode, top; j >= 0 && p > negligible; j-- {
		sum[j] += p
		p *= float64(j) / mean
	}
	for j, p := mode+1, top; j < len(sum) && p > negligible; j++ {
		p *= mean / float64(j)
		sum[j] += p
	}
}

// gauss holds the nodes and weights of Gauss-Legendre quadrature from 0 to 1.
var gauss = sync.OnceValues(func() (nodes, weights []float64) {
	const points = 12
	nodes, weights = make([]float64, points), make([]float64, points)
	quad.Legendre{}.FixedLocations(nodes, weights, 0, 1)
	return nodes, weights
})

// lasting returns, for each j below terms, the integral of P(j events in u) × P(time > from + u) over u up to length.
//
// It goes in panels that end at each kink or jump of the tail. A panel is no wider than the peak of
// a Poisson probability, and is halved until the tail alone integrates to the same on its halves.
// Rounding may keep the halves apart at any width, as where the tail underflows, so the halvings are limited.
func (s Service) lasting(rate, from, length float64, terms int) []float64 {
	const tolerance, deepest, mostHalvings, negligible = 1e-14, 45, 500, 1e-280
	sum := make([]float64, terms)
	nodes, weights := gauss()
	plain := func(a, b float64) (integral float64) {
		for i, node := range nodes {
			integral += (b - a) * weights[i] * s.Above(from+a+node*(b-a))
		}
		return integral
	}
	var halvings int
	var panel func(a, b, whole float64, depth int)
	panel = func(a, b, whole float64, depth int) {
		middle := (a + b) / 2
		left, right := plain(a, middle), plain(middle, b)
		meanTail := whole / (b - a)
		noise := tolerance * (1 + math.Abs(math.Log(meanTail)) + (from+b)/(b-a))
		rough := math.Abs(left+right-whole) > noise*whole
		if rough && meanTail > negligible && depth < deepest && halvings < mostHalvings {
			halvings++
			panel(a, middle, left, depth+1)
			panel(middle, b, right, depth+1)
			return
		}
		for i, node := range nodes {
			u := a + node*(b-a)
			addPoisson(sum, rate*u, (b-a)*weights[i]*s.Above(from+u))
		}
	}
	mean, kinks := s.Moment(1), s.kinks()
	length = min(length, (float64(terms)+30*math.Sqrt(float64(terms))+100)/rate)
	for a := 0.0; a < length && s.Above(from+a) > negligible; {
		b := min(a+min((1+math.Sqrt(rate*a))/rate, (mean+a)/8), length)
		if next := sort.SearchFloat64s(kinks, (from+a)*(1+1e-11)+1e-13*mean); next < len(kinks) {
			b = min(b, kinks[next]-from)
		}
		halvings = 0
		panel(a, b, plain(a, b), 0)
		a = b
	}
	return sum
}

// kinks lists, in rising order, the times at which the tail may not be smooth.
func (s Service) kinks() (times []float64) {
	for _, b := range s {
		least, most := b.Law.Range()
		times = append(times, b.Shift+least, b.Shift+most)
	}
	slices.Sort(times)
	return slices.Compact(times)
}

// lattice returns the longest step of which every value is a multiple, or 0 if there is none of any use.
func (s Service) lattice() (step float64) {
	const finest = 1e-6 // of the mean
	least := finest * s.Moment(1)
	for _, b := range s {
		if b.Law.Kind != law.Deterministic {
			return 0
		}
		value := b.Shift + b.Law.Mean
		for rest := value; rest > least; { // Euclid's algorithm
			step, rest = rest, math.Abs(math.Remainder(step, rest))
		}
		step = value / math.Round(value/step)
	}
	for _, b := range s {
		if value := b.Shift + b.Law.Mean; !(math.Abs(math.Remainder(value, step)) <= 1e-10*value) {
			return 0
		}
	}
	return step
}
