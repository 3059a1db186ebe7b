package fluid_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/burstq/burstq/sources"
	"github.com/burstq/burstq/validate/fluid"
)

// Ten on-off sources share a link that carries 3.5 of them at a time.
func Example() {
	flow, err := sources.OnOff{MeanOn: 1, MeanOff: 2.5}.Flow()
	if err != nil {
		log.Fatal(err)
	}
	link := fluid.Multiplexer{Sources: []fluid.Source{{Flow: flow, Count: 10}}, Rate: 3.5, Capacity: math.Inf(1)}
	content, err := fluid.AnickMitraSondhi(context.Background(), link, fluid.Measure{Tail: []float64{20}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("mean %.4f, P(content > 20) = %.3g\n", content.Moment[0].Value, content.Tail[0].Value)
	// Output: mean 1.2123, P(content > 20) = 0.000166
}

// A steady flow waits behind bursts of a fixed length.
func ExampleLiuGong() {
	flow, err := sources.OnOff{Peak: 2, MeanOn: 1, MeanOff: 4, OnLaw: sources.Law{Kind: sources.Deterministic}}.Flow()
	if err != nil {
		log.Fatal(err)
	}
	queue := fluid.Tandem{Flows: []fluid.Source{{Flow: flow}}, Steady: []float64{0, 0.3}, Rates: []float64{1}}
	solver, err := fluid.LiuGong(context.Background(), queue, fluid.Measure{})
	if err != nil {
		log.Fatal(err)
	}
	mean, err := solver.Moment(context.Background(), fluid.Buffer{Class: 1}, 1)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.4f\n", mean.Value)
	// Output: 0.4267
}
