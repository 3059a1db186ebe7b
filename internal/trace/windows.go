package trace

import "math"

// LeastWindows is the fewest windows from which a variance is taken.
const LeastWindows = 16

// Windows sums the cells of consecutive whole windows of one length, as they stream by.
type Windows struct {
	Count int64 // of whole windows; cells beyond them are left out
	// Each, if set, is told the cells of every window that has any.
	Each func(cells float64)

	current      int64 // the window being filled
	cells        float64
	sum, squares float64
}

// Add counts cells in a window, which is not before that of the last call.
func (w *Windows) Add(window int64, cells float64) {
	if window != w.current {
		if w.current < w.Count && w.cells > 0 {
			w.sum += w.cells
			w.squares += w.cells * w.cells
			if w.Each != nil {
				w.Each(w.cells)
			}
		}
		w.current, w.cells = window, 0
	}
	w.cells += cells
}

// Close ends the last window.
func (w *Windows) Close() { w.Add(math.MaxInt64, 0) }

// Variance returns the sample variance of the cells of a window, after Close.
func (w *Windows) Variance() float64 {
	n := float64(w.Count)
	return max(w.squares-w.sum*w.sum/n, 0) / (n - 1)
}
