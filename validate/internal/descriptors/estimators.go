package descriptors

import (
	"maps"
	"math"
	"slices"
)

// serial gathers the autocovariances of a series that is mostly zeros, from the items that are not.
type serial struct {
	lags     []int64
	products []float64 // by lag, of items so far apart
	heads    []float64 // by lag, the sum of the items before it
	recent   []item    // by index modulo their number
	open     item      // may still grow

	sum, squares float64
}

type item struct {
	index int64
	value float64
}

// newSerial takes the lags up to the longest.
func newSerial(lags []float64, longest float64) *serial {
	s, span := &serial{}, int64(1)
	for _, lag := range lags {
		if lag <= longest {
			s.lags, span = append(s.lags, int64(lag)), int64(lag)+1
		}
	}
	s.products, s.heads = make([]float64, len(s.lags)), make([]float64, len(s.lags))
	s.recent = make([]item, span)
	return s
}

// add adds to the item of an index, which is not below that of the last call.
func (s *serial) add(index int64, value float64) {
	if index != s.open.index {
		s.close()
		s.open = item{index: index}
	}
	s.open.value += value
}

func (s *serial) close() {
	now, span := s.open, int64(len(s.recent))
	s.sum += now.value
	s.squares += now.value * now.value
	for i, lag := range s.lags {
		if now.index < lag {
			s.heads[i] += now.value
		} else if then := s.recent[(now.index-lag)%span]; then.index == now.index-lag {
			s.products[i] += now.value * then.value
		}
	}
	s.recent[now.index%span] = now
}

// moments ends a series of n items. It returns the usual estimates, Σ (xᵢ − mean)·(xᵢ₊ₖ − mean) / n at lag k.
func (s *serial) moments(n float64) (mean float64, variance Number, covariances curve) {
	s.close()
	if n < 2 {
		return 0, Number{}, nil
	}
	mean = s.sum / n
	variance = Number{s.squares/n - mean*mean, Sampled}
	if variance.Value < 1e-9*mean*mean { // the items are equal but for rounding
		variance.Value = 0
	}
	for i, lag := range s.lags {
		ends := s.heads[i] // the items that lack a partner on one side
		for _, late := range s.recent {
			if late.index >= int64(n)-lag {
				ends += late.value
			}
		}
		centred := s.products[i] - mean*(2*s.sum-ends) + (n-float64(lag))*mean*mean
		covariances = append(covariances, Number{centred / n, Sampled})
	}
	return mean, variance, covariances
}

// sampledBandwidth returns log mean(exp(θ·cells)) / (θ·length) over some windows, of which counts
// lists by their cells those that have any. As θ grows, the few fullest windows come to decide that mean and
// it falls short of the truth, so it is unknown once their effective number is below ten.
func sampledBandwidth(counts map[int64]int64, windows int64, length float64) func(float64) Number {
	counts[0] = windows
	for cells, n := range counts {
		if cells > 0 {
			counts[0] -= n
		}
	}
	levels := slices.Sorted(maps.Keys(counts))
	top := float64(levels[len(levels)-1])
	return func(theta float64) Number {
		sum, squares := 0.0, 0.0
		for _, cells := range levels {
			weight := math.Exp(theta * (float64(cells) - top))
			sum += float64(counts[cells]) * weight
			squares += float64(counts[cells]) * weight * weight
		}
		const fewest = 10
		if !(sum*sum/squares >= fewest) {
			return Number{}
		}
		return Number{(top + math.Log(sum/float64(windows))/theta) / length, Sampled}
	}
}
