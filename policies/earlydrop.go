package policies

// EarlyDrop loses some packets of a class before the buffer is full, as RED does (Floyd and Jacobson, 1993).
type EarlyDrop struct {
	// The probability of a drop rises in a line from 0 at a content of From to
	// Probability at To, and is 1 from To on. The content is that of all classes.
	From, To, Probability float64
	// Average, if above 0, is the weight of each arrival's content in a moving average, which then stands for the content.
	Average float64
}

// At returns the probability of a drop at a content.
func (e *EarlyDrop) At(content float64) float64 {
	switch {
	case content >= e.To:
		return 1
	case content <= e.From:
		return 0
	}
	return e.Probability * (content - e.From) / (e.To - e.From)
}
