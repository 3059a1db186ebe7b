package law

import "gonum.org/v1/gonum/floats"

// Branch is a part of a mixture: with some probability, a draw comes from its distribution.
type Branch struct {
	Probability float64
	Law         *Law
}

// Outliers returns the branches that are seldom taken and far above the mean. A seldom phase counts as an
// exponential branch that lasts for all that is left of the draw.
func (l *Law) Outliers() (outliers []Branch) {
	const seldom, far = 0.01, 3
	add := func(probability, mean float64, kind Kind) {
		if probability < seldom && mean > far*l.Mean {
			outliers = append(outliers, Branch{probability, &Law{Kind: kind, Mean: mean, Shape: 1, Scale: mean}})
		}
	}
	switch l.Kind {
	case Table:
		for i, value := range l.Values {
			add(l.Weights[i], value, Deterministic)
		}
	case Hyperexponential:
		for i, mean := range l.Values {
			add(l.Weights[i], mean, Exponential)
		}
	case PhaseType:
		for i, time := range l.phases.occupation {
			// The mean time in a phase is the probability of reaching it, times the mean time in it from there.
			add(time/l.phases.stays.At(i, i), floats.Sum(l.phases.stays.RawRowView(i)), Exponential)
		}
	default:
	}
	return outliers
}
