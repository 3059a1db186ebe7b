package engine

import "testing"

func TestEveryDelayLiesInItsBin(t *testing.T) {
	for delay := 0.0; delay < 1e7; delay = float64(int(delay*1.01) + 1) {
		h := Histogram{Unit: 1}
		h.Add(delay, 1)
		bin := len(h.Counts) - 1
		if Edge(bin) < delay || bin > 0 && Edge(bin-1) >= delay || Edge(bin) > delay*(1+1.0/2048) {
			t.Fatalf("delay %v is in bin %d, which ends at %v", delay, bin, Edge(bin))
		}
	}
}
