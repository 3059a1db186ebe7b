package fit

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/internal/dist"
	"github.com/burstq/burstq/sources"
)

// component is a two-state chain.
type component struct {
	scale  float64 // in slots; its correlation at lag n is exp(−n/scale)
	on     float64 // the share of time on
	weight float64 // the intensity that it adds while on, over the intensity when all are off
}

// switching returns the probabilities in a slot, or the rates, of going on and of going off.
func (c component) switching(continuous bool) (up, down float64) {
	speed := -math.Expm1(-1 / c.scale)
	if continuous {
		speed = 1 / c.scale
	}
	return speed * c.on, speed * (1 - c.on)
}

// model is a superposition as one chain of m states.
type model struct {
	components   []component
	framed       bool        // it has a clock
	transition   *mat.Dense  // m × m, for one slot
	stationary   []float64   // m
	batches      [][]float64 // per state, the probabilities of 0, 1, 2, ... cells
	means        []float64   // of the batches
	load, square float64     // the mean of the cells in a slot, and of their square
}

// newModel joins components and, if stages is above 0, a clock of frames.
func newModel(components []component, stages int, o *observed) *model {
	m := &model{components: components, stationary: []float64{1}}
	moves, intensity := []*mat.Dense{arrivals.UnitSeries(1).Dense}, []float64{1}
	for _, c := range components { // each is a new highest bit of the state
		up, down := c.switching(false)
		moves = arrivals.Join([]*mat.Dense{mat.NewDense(2, 2, []float64{1 - up, up, down, 1 - down})}, moves)
		m.stationary = dist.Joint([]float64{1 - c.on, c.on}, m.stationary)
		for _, off := range intensity {
			intensity = append(intensity, off+c.weight)
		}
	}
	m.transition = moves[0]
	floats.Scale(1/floats.Dot(m.stationary, intensity), intensity)
	switch {
	case o.continuous:
		for _, x := range intensity {
			m.batches = append(m.batches, workOf(min(x*o.load, mostIntense), o.sizeSCV))
		}
	case stages > 0:
		gap := o.frameGap()
		frames := floats.ScaleTo(make([]float64, len(o.shares)-1), gap, o.shares[1:])
		m.tilt(intensity, o.sizes[1:], frames, o.load*gap)
		m.addClock(stages, gap)
	default:
		m.tilt(intensity, o.sizes, o.shares, o.load)
	}
	for s, pmf := range m.batches {
		m.means = append(m.means, dist.Moment(pmf, 0, 1))
		m.square += m.stationary[s] * dist.Moment(pmf, 0, 2)
	}
	m.load = floats.Dot(m.stationary, m.means)
	return m
}

// workOf returns the distribution of the work that Poisson packets bring in a slot. To keep it whole, each brings
// 0, 1 or some larger number of units, with a mean of 1 and the given squared coefficient of variation.
func workOf(packets, scv float64) []float64 {
	if scv == 0 {
		return dist.Poisson(packets)
	}
	large := math.Ceil(min(scv, mostIntense)) + 1
	share := min(scv/(large-1), 1) // of the work, in the large ones
	ones, others := dist.Poisson(packets*(1-share)), dist.Poisson(packets*share/large)
	pmf := make([]float64, len(ones)+int(large)*(len(others)-1))
	for n, p := range others {
		floats.AddScaled(pmf[n*int(large):][:len(ones)], p, ones)
	}
	return pmf
}

// mostIntense bounds the Poisson rate of a state, in cells a service time, and with it the cost of a trial.
const mostIntense = 200

// tilt gives state s the batch distribution q(s, j) ∝ b(j)·intensity(s)^e(j), and finds by
// Sinkhorn's scaling the b for which the states together have the trace's own distribution
// of cells in a slot. With e(j) = j and Poisson traffic, q is Poisson at a rate
// in proportion to the intensity; but a trace of at most one cell a slot stays
// so, and one of large packets keeps their sizes. For those e grows more slowly,
// so that intensity makes batches more frequent rather than only larger.
func (m *model) tilt(intensity []float64, sizes []int, shares []float64, mean float64) {
	const steepest = 30 // keeps the powers within range
	largest := sizes[len(sizes)-1]
	busy := 1.0
	if sizes[0] == 0 {
		busy -= shares[0]
	}
	unit := max(1, mean/busy-1, float64(largest)/steepest)
	kernel := mat.NewDense(len(intensity), len(sizes), nil)
	for j, size := range sizes {
		for s, x := range intensity {
			kernel.Set(s, j, math.Pow(x/slices.Max(intensity), min(float64(size), 1+float64(size-1)/unit)))
		}
	}
	b, mixture := slices.Clone(shares), make([]float64, len(sizes))
	for range 3000 {
		clear(mixture)
		for s, p := range m.stationary {
			floats.AddScaled(mixture, p/floats.Dot(kernel.RawRowView(s), b), kernel.RawRowView(s))
		}
		off := 0.0
		for j, share := range shares {
			off += math.Abs(b[j]*mixture[j]-share) * float64(sizes[j])
			b[j] = share / mixture[j]
		}
		if off < 1e-10*mean {
			break
		}
	}
	for s := range intensity {
		pmf, total := make([]float64, largest+1), floats.Dot(kernel.RawRowView(s), b)
		for j, size := range sizes {
			pmf[size] = kernel.At(s, j) * b[j] / total
		}
		m.batches = append(m.batches, pmf)
	}
}

// variances returns the variance of the cells in windows of 1, 2, 4, ... slots. A search needs thousands of
// these, so it does without matrices. The chain's eigenvalues are products over sets S of components, so
// the covariance at lag l is Σ c(S)²·γ(S)^l, where c(S) is the coefficient of the states' means on the
// product of the standardised components in S.
func (m *model) variances(scales int) []float64 {
	if m.framed {
		return m.framedVariances(scales)
	}
	single := m.square - m.load*m.load
	variances := make([]float64, scales)
	for j := range variances {
		variances[j] = math.Ldexp(max(single, 0), j)
	}
	for set := 1; set < len(m.means); set++ {
		terms, decay := floats.MulTo(make([]float64, len(m.means)), m.stationary, m.means), 0.0
		for i, c := range m.components {
			if set>>i&1 == 0 {
				continue
			}
			decay += 1 / c.scale
			for s := range terms {
				terms[s] *= (float64(s>>i&1) - c.on) / math.Sqrt(c.on*(1-c.on))
			}
		}
		// pairs = Σ (n − l)·γ^l over 0 < l < n, and run = Σ γ^l over 0 ≤ l < n, by doubling n without subtraction.
		c, pairs, run := floats.Sum(terms), 0.0, 1.0
		for j := range variances {
			variances[j] += 2 * c * c * pairs
			pairs = 2*pairs + math.Exp(-decay)*run*run
			run *= 1 + math.Exp(-math.Ldexp(decay, j))
		}
	}
	return variances
}

// process returns the model as a source, in the trace's time.
func (m *model) process(o *observed) sources.Process {
	matrix := make([][]float64, len(m.means))
	if !o.continuous {
		batches := make([]map[int]float64, len(matrix))
		for s, pmf := range m.batches {
			matrix[s], batches[s] = m.transition.RawRowView(s), map[int]float64{}
			for size, p := range pmf {
				if p > 1e-12 {
					batches[s][size] = p
				}
			}
		}
		return sources.MMGBP{Transition: matrix, Batches: batches}
	}
	rates := make([]float64, len(matrix))
	for s := range matrix {
		matrix[s], rates[s] = make([]float64, len(matrix)), m.means[s]/o.slot
		for i, c := range m.components {
			rate, down := c.switching(true)
			if s>>i&1 == 1 {
				rate = down
			}
			matrix[s][s^1<<i] = rate / o.slot
			matrix[s][s] -= rate / o.slot
		}
	}
	return sources.MMPP{Generator: matrix, Rates: rates}
}
