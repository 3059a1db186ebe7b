package arrivals

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/linalg"
)

// stays returns the mean stay in each state of a process.
func stays(d []*mat.Dense) []float64 {
	leaving := make([]float64, Phases(d))
	linalg.Each(Sum(d), func(i, j int, v float64) {
		if i != j {
			leaving[i] += v
		}
	})
	for i, v := range leaving {
		leaving[i] = 1 / max(v, 1e-30)
	}
	return leaving
}

// Memory is a rough time for which a queue of the given rate can drain in a phase
// other than the quietest, for estimates of cost. It is the second longest stay in a
// state, of any copy that can leave its quietest state without overloading the queue.
func (x Mix) Memory(rate float64) float64 {
	var rates [][]float64
	for i, g := range x.Groups {
		rates = append(rates, slices.Sorted(slices.Values(Rates(g.D))))
		rate -= float64(g.Count) * rates[i][0]
	}
	memory := 0.0
	for i, g := range x.Groups {
		if m := len(rates[i]); m > 1 && rates[i][1]-rates[i][0] < rate*(1-rounding) {
			memory = max(memory, slices.Sorted(slices.Values(stays(g.D)))[m-2])
		}
	}
	return memory
}

// Multinomial returns the probability that independent copies, each with the given
// distribution, are spread over the states as counts says.
func Multinomial(counts []int, pmf []float64) float64 {
	copies := 0
	for _, n := range counts {
		copies += n
	}
	return math.Exp(LogWeight(counts, pmf) + logFactorial(copies))
}

// Law returns the distribution of the group's phase if each copy's state has the given distribution.
func (g Group) Law(ofCopy []float64) []float64 {
	var pmf []float64
	if len(ofCopy) == 2 { // spares the census, since there may be very many copies
		for on := range g.Count + 1 {
			pmf = append(pmf, Multinomial([]int{g.Count - on, on}, ofCopy))
		}
	} else {
		for _, counts := range g.Census().Counts {
			pmf = append(pmf, Multinomial(counts, ofCopy))
		}
	}
	floats.Scale(1/floats.Sum(pmf), pmf)
	return pmf
}

// Jumps bounds, in continuous time, the rate at which anything happens in the mix
// and the number of things that can happen in one phase.
func (x Mix) Jumps() (rate, moves float64) {
	for _, g := range x.Groups {
		fastest, entries := 0.0, 0
		for i := range Phases(g.D) {
			fastest = max(fastest, -g.D[0].At(i, i))
		}
		for _, dk := range g.D {
			linalg.Each(dk, func(int, int, float64) { entries++ })
		}
		rate += float64(g.Count) * fastest
		moves += float64(entries) * min(float64(g.Count)/float64(Phases(g.D)), 1)
	}
	return rate, moves
}

// PeakRate returns the highest rate of batches in any phase, in continuous time.
func (x Mix) PeakRate() float64 {
	sum := 0.0
	for _, g := range x.Groups {
		peak := 0.0
		for _, pmf := range BatchLaws(g.D) {
			peak = max(peak, floats.Sum(pmf[1:]))
		}
		sum += float64(g.Count) * peak
	}
	return sum
}

// After returns the transition matrix of a process's states over a number of slots.
func After(d []*mat.Dense, slots int) *mat.Dense {
	if slots == 0 {
		return UnitSeries(Phases(d)).Dense
	}
	half := After(d, slots/2)
	p := linalg.SparseProduct(half, half)
	if slots%2 == 1 {
		p = linalg.SparseProduct(p, Sum(d))
	}
	linalg.BlockOf(p).Normalise() // squaring doubles rounding errors too
	return p
}
