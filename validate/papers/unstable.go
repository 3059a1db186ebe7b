package papers

import (
	"fmt"
	"slices"
	"strings"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/report"
	"github.com/burstq/burstq/scenarios"
	"github.com/burstq/burstq/sim"
)

// unstable returns the point that set makes of a scenario's first, which the check of
// the model must refuse for a queue that grows without end. In a tandem, the queues
// before that one keep their long run, and their model is returned too.
func unstable(scenario *scenarios.Scenario, set []string) (p point, upstream []sim.Model, err error) {
	first, err := scenario.At(0)
	if err != nil {
		return p, nil, err
	}
	_, refusal := first.With(set...)
	faults := bad.All(refusal)
	if len(faults) == 0 || !strings.HasSuffix(faults[0].Key, ".capacity") {
		return p, nil, fmt.Errorf("the point %v is listed as unstable, and is not refused as such", set)
	}
	why, _, _ := strings.Cut(faults[0].Text, ";") // the cure is for those who write scenarios
	p.unstable = "unstable: " + why
	for _, setting := range set {
		key, value, _ := strings.Cut(setting, "=")
		p.set = append(p.set, report.Setting{Key: key, Value: []byte(value)})
	}
	// With a capacity the model passes its check, and can then be cut.
	bounded, err := first.With(slices.Concat(set, []string{faults[0].Key + "=1"})...)
	if err != nil {
		return p, nil, err
	}
	model := bounded.Points[0].Model
	for i := 1; i < len(model.Queues); i++ {
		if faults[0].Key == "queue."+model.Queues[i].Name+".capacity" {
			model.Queues, model.Queues[i-1].Next = model.Queues[:i], nil
			return p, []sim.Model{model}, nil
		}
	}
	return p, nil, nil
}
