package network_test

import (
	"context"
	"fmt"
	"log"

	"github.com/burstq/burstq/sources"
	"github.com/burstq/burstq/validate/matrix"
	"github.com/burstq/burstq/validate/network"
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

// Nine tenths of a queue's output meet cross traffic at a second queue.
func Example() {
	ctx := context.Background()
	input := must(sources.SwitchedPoisson{Load: 0.7, C: 0.9, Alpha: 0.9}.PerSlot())
	cross := must(sources.Bernoulli{Load: 0.2}.PerSlot())
	first := network.Queue{Capacity: 20, Rate: 1}

	second := func(name string, output sources.Matrices) {
		joined := must(network.Join(must(network.Split(output, 0.9)), cross))
		law := must(matrix.Slotted{D: joined, Rate: 1, Capacity: 20}.Solve(ctx))
		fmt.Printf("%-11s %2d phases, delay %.2f, loss %.1e\n", name, output.States(), law.Mean()/law.Throughput, law.Loss)
	}
	second("exact", must(first.Output(input)))
	second("busy period", must(first.BusyPeriod(ctx, input, 12)))
	mmbp, _, err := first.MMBP(ctx, input)
	second("MMBP", must(mmbp, err))
	// Output:
	// exact       42 phases, delay 5.21, loss 2.5e-03
	// busy period 12 phases, delay 5.21, loss 2.5e-03
	// MMBP         2 phases, delay 5.35, loss 2.2e-03
}

func ExampleMarked() {
	d := must(sources.Poisson{Load: 0.5}.PerSlot())
	video := network.Marked{D: d, Shares: [][]float64{{1, 0}}}
	data := network.Marked{D: d, Shares: [][]float64{{0.2, 0.8}}}
	input := must(video.Join(data))
	fmt.Printf("offered %.2f\n", must(input.Loads()))

	// The losses by class come from a solver of one queue, or from a simulation.
	exact := must(network.Queue{Capacity: 10, Rate: 1}.Output(input.D))
	output := must(input.Output(exact, []float64{0.001, 0.12}))
	fmt.Printf("served  %.2f\n", must(output.Loads()))
	// Output:
	// offered [0.60 0.40]
	// served  [0.60 0.35]
}
