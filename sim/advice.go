package sim

import (
	"slices"
	"strings"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim/internal/rare"
)

// otherWays says what else would reach events that this run saw too seldom, as the end of a sentence.
// rare = true helps small probabilities, and any row that a seldom state of a source may change.
func (s *simulation) otherWays(rows []*Row, seldomState bool) string {
	var ways []string
	if s.solvable(rows) {
		ways = append(ways, "burstq solve")
	}
	reached := func(r *Row) bool {
		return seldomState || slices.Contains([]string{plan.Loss, plan.ByteLoss, plan.Tail, plan.Full, plan.DelayTail}, r.Metric)
	}
	if !s.rare && !s.recorded && rare.Features.Check(s.plan) == nil && slices.ContainsFunc(rows, reached) {
		ways = append(ways, "rare = true under [run]")
	}
	if ways == nil {
		return ""
	}
	return ", or try " + strings.Join(ways, " or ")
}

// solvable reports whether a solver gives any of some rows, or may for all that is known.
func (s *simulation) solvable(rows []*Row) bool {
	return s.options.Solvable == nil || slices.ContainsFunc(rows, func(r *Row) bool { return s.options.Solvable(*r) })
}
