package sources_test

import (
	"fmt"
	"log"

	"github.com/burstq/burstq/sources"
)

func ExampleSwitchedPoisson() {
	d, err := sources.SwitchedPoisson{Load: 0.8, C: 0.5, Alpha: 0.9}.PerSlot()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%d states, sending %.2f cells a slot\n", d.States(), d.Rates())
	// Output: 2 states, sending [1.20 0.40] cells a slot
}
