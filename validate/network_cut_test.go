package validate

import (
	"math"
	"testing"

	"github.com/burstq/burstq/scenarios"
)

// The output of an unlimited queue is cut where its states become negligible. The
// second queue must then behave as it does behind a finite buffer that never fills.
func TestAnUnlimitedFirstQueueOfAHighRateIsCutCleanly(t *testing.T) {
	s, err := scenarios.Parse("tandem", []byte(`
		source.a = { kind = "clustered", load = 0.6, gamma = 0.4, batch = { 1 = 0.5, 3 = 0.5 } }
		source.b = { kind = "on-off", mean_on = 3, mean_off = 5, peak = 0.75, count = 2 }
		queue.first = { rate = 3, next = "second" }
		queue.second = { rate = 3, capacity = 2 }
		sweep."queue.first.capacity" = [40, inf]`))
	if err != nil {
		t.Fatal(err)
	}
	var losses []float64
	for _, point := range s.Points {
		result, err := Solve(t.Context(), point.Model, Options{Method: "joint-chain"})
		if err != nil {
			t.Fatal(err)
		}
		loss, _ := result.Find("queue.second", "all", "loss")
		losses = append(losses, loss.Value)
	}
	if losses[0] == 0 || math.Abs(losses[1]/losses[0]-1) > 1e-9 {
		t.Errorf("the loss is %v behind 40 places and %v behind an unlimited buffer", losses[0], losses[1])
	}
}
