package policies_test

import (
	"math"
	"testing"

	"github.com/burstq/burstq/policies"
)

func TestOffer(t *testing.T) {
	const lost, joins = -2, -1
	lifd := policies.LIFD{}
	rule := func(sharing policies.Sharing, pushOut policies.PushOut, limits ...int) policies.Admission {
		return policies.Admission{Room: 6, Sharing: sharing, Limits: limits, PushOut: pushOut}
	}
	for _, c := range []struct {
		name      string
		rule      policies.Admission
		held      []int
		class     int
		inService int
		want      int
	}{
		{"room", rule(policies.Complete, nil), []int{2, 3}, 1, -1, joins},
		{"full without push-out", rule(policies.Complete, nil), []int{2, 4}, 0, -1, lost},
		{"full of its own class", rule(policies.Complete, lifd), []int{6, 0}, 0, -1, lost},
		{"the lowest class gives way", rule(policies.Complete, lifd), []int{2, 2, 2}, 0, -1, 2},
		{"a class never pushes out a higher one", rule(policies.Complete, lifd), []int{4, 2, 0}, 1, -1, lost},
		{"the cell in service stays", rule(policies.Complete, lifd), []int{3, 2, 1}, 0, 2, 1},
		{"at its partition, despite push-out", rule(policies.Partitioned, lifd, 3, 3), []int{3, 3}, 0, -1, lost},
		{"below its maximum", rule(policies.MaxLength, lifd, 5, 4), []int{2, 4}, 0, -1, 1},
		{"no maximum", rule(policies.MaxLength, nil, -1, 2), []int{5, 0}, 0, -1, joins},
		{"at the threshold", rule(policies.Partial, nil, -1, 4), []int{4, 0}, 1, -1, lost},
		{"above another's threshold", rule(policies.Partial, nil, -1, 4), []int{4, 1}, 0, -1, joins},
		{"a reservation is not room", rule(policies.MinAllocation, nil, 0, 2), []int{4, 0}, 0, -1, lost},
		{"its own reservation is", rule(policies.MinAllocation, nil, 0, 2), []int{4, 1}, 1, -1, joins},
		{"a reservation is safe", rule(policies.MinAllocation, lifd, -1, 2), []int{4, 2}, 0, -1, lost},
		{"what exceeds it is not", rule(policies.MinAllocation, lifd, -1, 2), []int{3, 3}, 0, -1, 1},
		{"unlimited", policies.Admission{Room: math.MaxInt}, []int{1 << 30}, 0, -1, joins},
	} {
		total := 0
		for _, n := range c.held {
			total += n
		}
		got, ok := c.rule.Offer(c.class, c.held, total, c.inService)
		if !ok {
			got = lost
		}
		if got != c.want {
			t.Errorf("%s: got %d, want %d (a victim's class, %d to join, %d if lost)", c.name, got, c.want, joins, lost)
		}
	}
}
