package methods

import (
	"cmp"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/burstq/burstq/internal/plan"
)

// manualRow returns the line of a method in the manual's table.
func manualRow(m *Method) string {
	supported := func(words map[plan.Feature]string, order ...plan.Feature) string {
		var list []string
		for _, feature := range order {
			if slices.Contains(m.Features, feature) {
				list = append(list, cmp.Or(words[feature], strings.Fields(string(feature))[0]))
			}
		}
		if len(list) == len(order) && len(order) > 1 {
			return "any"
		}
		if len(list) > 3 && len(list) == len(order)-1 && list[len(list)-1] != "your own" {
			return "built-in"
		}
		return strings.Join(list, ", ")
	}
	words := map[plan.Feature]string{
		plan.LongRun: "long run", plan.Transient: "transient", plan.Finite: "finite", plan.Unlimited: "unlimited",
		plan.OwnScheduler: "your own", plan.OwnAdmitter: "your own", plan.OwnPushOut: "your own",
	}
	return "| " + strings.Join([]string{
		"`" + m.Name + "`", string(m.Kind),
		supported(words, plan.SlottedTime, plan.ContinuousTime, plan.FluidTime), supported(words, plan.LongRun, plan.Transient),
		supported(words, plan.Finite, plan.Unlimited), supported(words, plan.FIFO, plan.Priority, plan.OwnScheduler),
		supported(words, plan.PushOuts...),
		supported(words, plan.Complete, plan.Partitioned, plan.Partial, plan.MaxLength, plan.MinAllocation, plan.OwnAdmitter), m.When,
	}, " | ") + " |\n"
}

func TestTheManualSaysWhatTheMethodsDeclare(t *testing.T) {
	manual, err := os.ReadFile("../../../docs/methods.md")
	if err != nil {
		t.Fatal(err)
	}
	table := "|---|---|---|---|---|---|---|---|---|\n"
	for _, m := range All() {
		table += manualRow(&m)
	}
	if !strings.Contains(strings.ReplaceAll(string(manual), "\r", ""), table+"\n") {
		t.Errorf("docs/methods.md lacks the table\n%s", table)
	}
}
