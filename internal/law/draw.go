package law

import "math"

// Random is a source of variates.
type Random interface {
	Float64() float64
	ExpFloat64() float64
	NormFloat64() float64
}

// Products are converted throughout, which forbids fusing them, so that all processors round alike.

// Draw returns a variate.
func (l *Law) Draw(random Random) float64 {
	switch l.Kind {
	case Exponential:
		return float64(l.Scale * random.ExpFloat64())
	case Deterministic:
		return l.Mean
	case Erlang, Gamma:
		return float64(l.Scale * drawGamma(random, l.Shape))
	case Pareto:
		return float64(l.Scale * math.Exp(random.ExpFloat64()/l.Shape))
	case Lognormal:
		return float64(l.Scale * math.Exp(l.Shape*random.NormFloat64()))
	case Weibull:
		return float64(l.Scale * math.Pow(random.ExpFloat64(), 1/l.Shape))
	case Uniform:
		return float64(l.Scale * (1 + l.Shape - float64(2*l.Shape*random.Float64())))
	case Hyperexponential:
		return float64(l.Values[Pick(random, l.Weights, 1)] * random.ExpFloat64())
	case Table:
		return l.Values[Pick(random, l.Weights, 1)]
	}
	return l.phases.drawFrom(Pick(random, l.phases.Start, 1), random)
}

// Residual draws what is left of the interval that covers a random instant.
// That interval has the density x·f(x)/mean, and is met at a uniform point.
func (l *Law) Residual(random Random) float64 {
	length := l.Mean
	switch l.Kind {
	case Exponential:
		return l.Draw(random)
	case Deterministic:
	case Erlang, Gamma:
		length = l.Scale * drawGamma(random, l.Shape+1)
	case Pareto:
		length = l.Scale * math.Exp(random.ExpFloat64()/(l.Shape-1))
	case Lognormal:
		length = l.Draw(random) * math.Exp(l.Shape*l.Shape)
	case Weibull:
		length = l.Scale * math.Pow(drawGamma(random, 1+1/l.Shape), 1/l.Shape)
	case Uniform: // its square is uniform
		length = l.Scale * math.Sqrt(float64((1-l.Shape)*(1-l.Shape))+float64(4*l.Shape*random.Float64()))
	case Hyperexponential: // each branch is without memory
		return float64(l.longValue(random) * random.ExpFloat64())
	case Table:
		length = l.longValue(random)
	case PhaseType:
		return l.phases.drawFrom(Pick(random, l.phases.occupation, l.Mean), random)
	}
	return float64(length * (1 - random.Float64()))
}

// longValue draws one of the values, in proportion to its weight and to itself.
func (l *Law) longValue(random Random) float64 {
	left := float64(random.Float64() * l.Mean)
	for i, value := range l.Values {
		left -= float64(l.Weights[i] * value)
		if left < 0 {
			return value
		}
	}
	return l.Values[len(l.Values)-1]
}

// Pick draws an index with probabilities in proportion to weights, which sum to total.
func Pick(random Random, weights []float64, total float64) int {
	left, last := float64(random.Float64()*total), 0
	for i, weight := range weights {
		if weight > 0 {
			left -= weight
			last = i
		}
		if left < 0 {
			break
		}
	}
	return last
}

// drawGamma returns a gamma variate of scale 1, by the method of Marsaglia and Tsang (2000).
func drawGamma(random Random, shape float64) float64 {
	const few = 4 // up to this many exponentials are cheaper
	if shape <= few && shape == math.Trunc(shape) {
		sum := 0.0
		for range int(shape) {
			sum += random.ExpFloat64()
		}
		return sum
	}
	if shape < 1 { // Gamma(a) is Gamma(a + 1)·U^(1/a)
		return drawGamma(random, shape+1) * math.Exp(-random.ExpFloat64()/shape)
	}
	// The cube root of the variate is nearly normal, so a normal proposal is seldom rejected.
	d := shape - 1.0/3
	c := 1 / math.Sqrt(9*d)
	for {
		x := random.NormFloat64()
		root := 1 + float64(c*x)
		if root <= 0 {
			continue
		}
		v, square, u := float64(root*root*root), float64(x*x), random.Float64()
		if u < 1-float64(0.0331*square*square) || math.Log(u) < square/2+float64(d*(1-v+math.Log(v))) {
			return d * v
		}
	}
}

// drawFrom walks from a phase to the end, and returns the time that this took.
func (p *Phases) drawFrom(phase int, random Random) (time float64) {
	for {
		row := p.Generator.RawRowView(phase)
		leaving := -row[phase]
		time += random.ExpFloat64() / leaving
		if p.Exits[phase] >= leaving || random.Float64()*leaving < p.Exits[phase] {
			return time
		}
		phase = Pick(random, row, leaving-p.Exits[phase])
	}
}
