package scenarios_test

import (
	"fmt"

	"github.com/burstq/burstq/scenarios"
)

func ExampleParse() {
	const text = `
[source.a]
kind = "poisson"

[queue.port]
capacity = 10

[sweep]
"source.a.load" = { from = 0.7, to = 0.9, step = 0.1 }
`
	scenario, err := scenarios.Parse("port.toml", []byte(text), "queue.port.capacity=20")
	if err != nil {
		fmt.Println(err)
		return
	}
	for _, point := range scenario.Points {
		fmt.Printf("%s = %s, capacity %v\n", point.Set[0].Key, point.Set[0].Value, point.Model.Queues[0].Capacity)
	}
	_, err = scenario.With("queue.port.capcity=5")
	fmt.Println(err)
	// Output:
	// source.a.load = 0.7, capacity 20
	// source.a.load = 0.8, capacity 20
	// source.a.load = 0.9, capacity 20
	// --set queue.port.capcity=5: queue.port.capcity: is not a key here; did you mean "capacity"?
}
