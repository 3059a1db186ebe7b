package policies_test

import (
	"fmt"

	"github.com/burstq/burstq/policies"
)

func ExampleAdmission_Offer() {
	rule := policies.Admission{Room: 4, PushOut: policies.LIFD{}}
	held := []int{1, 3} // one high cell and three low ones: the buffer is full

	victim, ok := rule.Offer(0, held, 4, -1)
	rank, _ := rule.PushOut.Victims(held[victim])
	fmt.Println("a high cell joins:", ok, "by pushing out class", victim, "rank", rank)

	_, ok = rule.Offer(1, held, 4, -1)
	fmt.Println("a low cell joins:", ok)
	// Output:
	// a high cell joins: true by pushing out class 1 rank 2
	// a low cell joins: false
}
