package sim

import (
	"strings"
	"testing"

	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sources"
)

func TestErrorsSpeakOfFields(t *testing.T) {
	for want, spoil := range map[string]func(*Model){
		"Queues[1].Capacity: is -5; give a whole number from 1 to 10000000, or math.Inf(1)": func(m *Model) { m.Queues[1].Capacity = -5 },
		"Sources[0].Process.MeanOn: is 0":               func(m *Model) { m.Sources[0].Process = sources.OnOff{MeanOff: 2} },
		"Sources[0].Process: \"bursts\" does not exist": func(m *Model) { m.Sources[0].Process = sources.Bursts{} },
		"or set Time: sim.Fluid":                        func(m *Model) { m.Sources[0].Process = sources.Bursts{} },
		"Sources[0].StartOn: needs":                     func(m *Model) { m.Sources[0].StartOn = new(1) },
		"Sources: is missing; add one such as {Name:":   func(m *Model) { m.Sources = nil },
		"Queues: is missing; add one such as {Name:":    func(m *Model) { m.Queues = nil },
		"Sharing: policies.MaxLength needs Limits":      func(m *Model) { m.Queues[0].Sharing = policies.MaxLength },
		"or set Sharing: policies.Partial":              func(m *Model) { m.Queues[0].Limits = map[string]int{"low": 1} },
		"set Classes":                                   func(m *Model) { m.Sources[0].FirstCell = "high" },
		"give sources.Shares of 1":                      func(m *Model) { m.Classes = []string{"high"} },
		"Run.TimeLimit: is -1":                          func(m *Model) { m.Run.TimeLimit = -1 },
		"and Measure.Times asks":                        func(m *Model) { m.Run.Rare, m.Measure.Times = true, []float64{1} },
	} {
		m := Model{
			Sources: []sources.Source{{Name: "a", Process: sources.Poisson{Load: 0.5}}},
			Queues:  []queues.Queue{{Name: "p", Capacity: 5}, {Name: "q", Capacity: 5}},
		}
		spoil(&m)
		if _, err := Simulate(t.Context(), m, Options{}); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), " = ") {
			t.Errorf("got %v, want %q and no TOML", err, want)
		}
	}
}
