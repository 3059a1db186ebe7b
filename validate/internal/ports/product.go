package ports

import (
	"context"
	"math"
	"slices"

	"github.com/burstq/burstq/internal/linalg"
	"gonum.org/v1/gonum/floats"
)

// Port is some like queues of a pool, each with Poisson arrivals and one exponential server.
type Port struct {
	Count       int
	Utilization float64 // the load over the rate
	// Reserved is its room outside the pool, and Most the most that it may hold in all.
	Reserved, Most int
}

// PortLaw is the long run of a [Port].
type PortLaw struct {
	Content []float64
	Loss    float64
}

// SolveProduct returns the long run of some ports and of the pool that they share, under complete
// sharing, static thresholds and reservations.
//
// The chain is reversible, so a state's probability is a product of Utilizationⁿ over the ports, cut to what fits
// (Kamoun and Kleinrock, 1980). A port's distribution needs the convolution of all others; halving the list shares
// most of that work. Each packet in the pool is also weighted by z ≤ 1, so that the likely states do not underflow.
func SolveProduct(ctx context.Context, ports []Port, room int) (laws []PortLaw, pool []float64, err error) {
	s := &product{room: room, logZ: tilt(ports, room), laws: make([]PortLaw, len(ports))}
	for i, p := range ports {
		s.ports = append(s.ports, s.weights(p, i))
	}
	none := make([]float64, room+1)
	none[0] = 1
	s.solve(ctx, s.ports, none)
	return s.laws, s.pool, ctx.Err()
}

type product struct {
	room  int
	logZ  float64
	ports []weighted
	laws  []PortLaw
	pool  []float64
}

// weighted is the tilted distribution of what a port holds in the pool: a mass at 0, and from 1 to most a geometric one.
type weighted struct {
	Port
	index, most      int
	zero, peak, fall float64 // peak is at 1 or, if it rises, at most; fall is the ratio away from there
	rises            bool
}

// logGeometric returns the logarithm of 1 + r + ... + r^(n−1).
func logGeometric(logR float64, n int) float64 {
	if math.Abs(logR) < 1e-12 || n == 0 {
		return math.Log(float64(n))
	}
	return max(logR, 0)*float64(n-1) + math.Log(math.Expm1(-math.Abs(logR)*float64(n))/math.Expm1(-math.Abs(logR)))
}

// logMasses returns the logarithms of the weights of holding nothing in the pool, and of holding something.
func logMasses(p Port, most int, logZ float64) (zero, rest float64) {
	logR := math.Log(max(p.Utilization, linalg.Underflow))
	return logGeometric(-logR, min(p.Reserved, p.Most)+1), logR + logZ + logGeometric(logR+logZ, most)
}

func (s *product) weights(p Port, index int) weighted {
	w := weighted{Port: p, index: index, most: min(max(p.Most-p.Reserved, 0), s.room)}
	zero, rest := logMasses(p, w.most, s.logZ)
	logR, all := math.Log(max(p.Utilization, linalg.Underflow))+s.logZ, floats.LogSumExp([]float64{zero, rest})
	w.zero, w.peak, w.fall, w.rises = math.Exp(zero-all), math.Exp(logR-all), math.Exp(-math.Abs(logR)), logR > 0
	if w.rises {
		w.peak = math.Exp(logR*float64(w.most) - all)
	}
	return w
}

// tilt returns the logarithm of the z at which independent ports would just fill the pool on average, or 0 if they hold less.
func tilt(ports []Port, room int) float64 {
	const step = 1e-7
	holds := func(logZ float64) (mean float64) {
		for _, p := range ports {
			total := func(logZ float64) float64 {
				zero, rest := logMasses(p, min(max(p.Most-p.Reserved, 0), room), logZ)
				return floats.LogSumExp([]float64{zero, rest})
			}
			mean += float64(p.Count) * (total(logZ+step) - total(logZ-step)) / (2 * step)
		}
		return mean
	}
	low, high := -200.0, 0.0
	for high-low > step && holds(high) > float64(room) {
		if middle := (low + high) / 2; holds(middle) > float64(room) {
			high = middle
		} else {
			low = middle
		}
	}
	return high
}

// solve finishes some ports, given the convolution of all the others.
func (s *product) solve(ctx context.Context, ports []weighted, others []float64) {
	if len(ports) == 1 {
		w := &ports[0]
		others = s.with(ctx, others, ports, -1)
		s.laws[w.index] = s.lawOf(w, others)
		if s.pool == nil {
			s.pool = s.untilted(w.convolved(others, make([]float64, len(others))))
		}
		return
	}
	half := len(ports) / 2
	s.solve(ctx, ports[:half], s.with(ctx, others, ports[half:], 0))
	s.solve(ctx, ports[half:], s.with(ctx, others, ports[:half], 0))
}

// with returns a convolution that also holds some ports, with their counts changed by some number.
func (s *product) with(ctx context.Context, sum []float64, ports []weighted, more int) []float64 {
	sum, spare := slices.Clone(sum), make([]float64, len(sum))
	for i := range ports {
		for n := 0; n < ports[i].Count+more && ctx.Err() == nil; n++ {
			sum, spare = ports[i].convolved(sum, spare), sum
		}
	}
	return sum
}

// convolved sets out to the convolution of a distribution with the port's, and returns it.
//
// That is a sum over a sliding window, with geometric weights. To slide it without subtracting, the distribution is cut
// into blocks of the window's length: a window is then the start of one block, and the end of the one before it.
func (w *weighted) convolved(in, out []float64) []float64 {
	const least = 1e-290
	floats.ScaleTo(out, w.zero, in)
	for first := 0; w.most > 0 && first < len(in)-1; first += w.most {
		block := in[first:min(first+w.most, len(in))]
		own, next := out[first+1:min(first+1+len(block), len(out))], out[min(first+w.most, len(out)):]
		if w.rises {
			w.addRising(block, own, next)
			continue
		}
		sum := 0.0
		for i := range own {
			if sum = sum*w.fall + block[i]; sum < least {
				sum = 0
			}
			own[i] += w.peak * sum
		}
		if len(next) < 2 {
			continue
		}
		// What the end of this block adds to the windows that end in the next.
		tails, weight := make([]float64, len(block)+1), 1.0
		for i := len(block) - 1; i > 0; i-- {
			tails[i] = tails[i+1] + block[i]*weight
			weight = flushed(weight * w.fall)
		}
		for i, scale := 1, w.peak*w.fall; i < min(len(block), len(next)) && scale > 0; i++ {
			next[i] += scale * tails[i]
			scale = flushed(scale * w.fall)
		}
	}
	return out
}

// addRising is one block of convolved, for weights that rise to the far end of the window.
func (w *weighted) addRising(block, own, next []float64) {
	heads, weight := make([]float64, len(block)), 1.0
	for i, sum := 0, 0.0; i < len(block); i++ {
		sum += block[i] * weight
		heads[i], weight = sum, flushed(weight*w.fall)
	}
	for i, scale := w.most-1, w.peak; i >= 0 && scale > 0; i-- {
		if i < len(own) {
			own[i] += scale * heads[i]
		}
		scale = flushed(scale * w.fall)
	}
	for i, sum := len(block)-1, 0.0; i > 0; i-- {
		if sum = flushed(sum*w.fall + block[i]); i < len(next) {
			next[i] += w.peak * sum
		}
	}
}

func flushed(v float64) float64 {
	if v < linalg.Underflow {
		return 0
	}
	return v
}

// untilted returns the distribution of the room that is taken.
func (s *product) untilted(tilted []float64) []float64 {
	for used := range tilted {
		tilted[used] *= math.Exp(s.logZ * float64(s.room-used))
	}
	floats.Scale(1/floats.Sum(tilted), tilted)
	return tilted
}

// lawOf returns that of a port, given the convolution of all others.
func (s *product) lawOf(w *weighted, others []float64) PortLaw {
	// fitting holds the weight of the others if they may take up to so much, with z for each place left free.
	fitting, z := slices.Clone(others), math.Exp(s.logZ)
	for used := 1; used <= s.room; used++ {
		fitting[used] += flushed(z * fitting[used-1])
	}
	reserved, logR := min(w.Reserved, w.Most), math.Log(max(w.Utilization, linalg.Underflow))
	l, spread := PortLaw{Content: make([]float64, reserved+w.most+1)}, logGeometric(-logR, reserved+1)
	for n := range l.Content {
		inPool := max(n-reserved, 0)
		weight := w.peak * math.Pow(w.fall, float64(inPool-1))
		if inPool == 0 {
			weight = w.zero * math.Exp(logR*float64(n-reserved)-spread)
		} else if w.rises {
			weight = w.peak * math.Pow(w.fall, float64(w.most-inPool))
		}
		l.Content[n] = weight * fitting[s.room-inPool]
		if n == w.Most {
			l.Loss += l.Content[n]
		} else if n >= reserved {
			l.Loss += weight * others[s.room-inPool]
		}
	}
	sum := floats.Sum(l.Content)
	floats.Scale(1/sum, l.Content)
	l.Loss /= sum
	return l
}
