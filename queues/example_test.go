package queues_test

import (
	"fmt"

	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/queues"
)

// Under partial sharing, low cells enter only while fewer than 8 cells are held.
func ExampleQueue() {
	port := queues.Queue{Name: "port", Capacity: 10, Sharing: policies.Partial, Limits: map[string]int{"low": 8}}
	rule := port.Admission([]string{"high", "low"})
	for class, name := range []string{"high", "low"} {
		_, ok := rule.Offer(class, []int{6, 2}, 8, -1)
		fmt.Println(name, ok)
	}
	// Output:
	// high true
	// low false
}
