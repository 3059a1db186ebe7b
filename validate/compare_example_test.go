package validate_test

import (
	"context"
	"fmt"
	"log"

	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/sources"
	"github.com/burstq/burstq/validate"
)

func Example() {
	model := sim.Model{
		Sources: []sources.Source{{Name: "video", Process: sources.SwitchedPoisson{Load: 0.8, C: 0.9, Alpha: 0.9}}},
		Queues:  []queues.Queue{{Name: "port", Capacity: 8}},
		Run:     sim.Run{Length: 20_000},
	}
	solved, err := validate.Solve(context.Background(), model, validate.Options{})
	if err != nil {
		log.Fatal(err)
	}
	simulated, err := sim.Simulate(context.Background(), model, sim.Options{})
	if err != nil {
		log.Fatal(err)
	}
	loss, _ := solved.Find("queue.port", "all", "loss")
	_, ok := validate.Compare([]validate.Pair{{Simulated: simulated, Solved: solved}}, validate.Options{})
	fmt.Printf("%s loss %.4f; the simulation agrees: %v\n", loss.Kind, loss.Value, ok)
	// Output: exact loss 0.1465; the simulation agrees: true
}
