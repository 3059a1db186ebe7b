package sim_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/sources"
)

// Four Bernoulli lines share one unlimited buffer. Theory gives a mean delay of 2.5 slots.
func ExampleSimulate() {
	model := sim.Model{
		Sources: []sources.Source{{Name: "line", Count: 4, Process: sources.Bernoulli{Load: 0.2}}},
		Queues:  []queues.Queue{{Name: "port", Capacity: math.Inf(1)}},
		Run:     sim.Run{Precision: 0.01},
	}
	result, err := sim.Simulate(context.Background(), model, sim.Options{})
	if err != nil {
		log.Fatal(err)
	}
	delay, _ := result.Find(sim.PlaceQueue+"port", sim.AllClasses, sim.MetricDelay)
	fmt.Printf("%.1f slots\n", delay.Value)
	// Output: 2.5 slots
}

// pairs is a source of our own, which sends two cells at once or none.
type pairs struct{ probability float64 }

func (pairs) Kind() string { return "pairs" }

func (p pairs) PerSlot() (sources.Matrices, error) {
	one := func(v float64) *mat.Dense { return mat.NewDense(1, 1, []float64{v}) }
	return sources.Matrices{one(1 - p.probability), one(0), one(p.probability)}, nil
}

// olderHalf is a push-out rule of our own, which picks among the older half of the cells.
type olderHalf struct{}

func (olderHalf) Victims(n int) (first, count int) { return 0, (n + 1) / 2 }

// A source or a push-out rule of your own needs only to implement an interface.
func Example_ownSourceAndRule() {
	model := sim.Model{
		Classes: []string{"high", "low"},
		Sources: []sources.Source{{Name: "a", Process: pairs{0.5}, Class: []sources.Shares{{"high": 0.5, "low": 0.5}}}},
		Queues:  []queues.Queue{{Name: "port", Capacity: 5, PushOut: olderHalf{}}},
		Run:     sim.Run{Length: 20_000},
	}
	result, err := sim.Simulate(context.Background(), model, sim.Options{})
	if err != nil {
		log.Fatal(err)
	}
	loss, _ := result.Find("queue.port", "all", "loss")
	fmt.Printf("total loss %.2f\n", loss.Value) // a random walk gives 1 / (2 × capacity)
	// Output: total loss 0.10
}
