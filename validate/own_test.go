package validate

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/burstq/burstq/internal/trial"
	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/sources"
)

// roundRobin serves the classes in turn. Its memory is the class to look at first.
type roundRobin struct{}

func (roundRobin) Memory(int) int { return 1 }

func (roundRobin) Next(buffer policies.View, memory []float64) int {
	class := int(memory[0])
	for buffer.Waiting(class) == 0 {
		class = (class + 1) % buffer.Classes()
	}
	memory[0] = float64((class + 1) % buffer.Classes())
	return class
}

// stern drops low cells ever more often as they pile up, and lets a high cell push out two of them from three on.
type stern struct{}

func (stern) Admit(buffer policies.View, _ []float64, class int, _ float64) policies.Decision {
	if class == 1 {
		return policies.Decision{Drop: float64(buffer.Held(1)) / 8}
	}
	if n := buffer.Waiting(1); n > 2 {
		return policies.Decision{Victims: []policies.Victim{{Class: 1}, {Class: 1, Rank: n - 1}}}
	}
	return policies.Decision{}
}

// impatient pushes out the first cell of a class once it has waited for 3.
type impatient struct{}

func (impatient) Admit(buffer policies.View, _ []float64, class int, _ float64) (d policies.Decision) {
	if buffer.Waiting(class) > 0 && buffer.Age(class, 0) >= 3 {
		d.Victims = []policies.Victim{{Class: class}}
	}
	return d
}

type absent struct{}

func (absent) Next(policies.View, []float64) int { return 7 }

func ownModel(load float64, q queues.Queue) sim.Model {
	q.Name, q.Capacity = "port", 6
	return sim.Model{
		Classes: []string{"high", "low"},
		Sources: []sources.Source{{Name: "a", Process: sources.SwitchedPoisson{Load: load, C: 0.5, Alpha: 0.8}, Class: []sources.Shares{{"high": 0.2, "low": 0.8}}}},
		Queues:  []queues.Queue{q},
		Run:     sim.Run{Length: 10_000},
	}
}

func TestARuleOfYourOwnHasSimulationRareEventsAndAnExactChain(t *testing.T) {
	for name, q := range map[string]queues.Queue{
		"scheduler": {Scheduler: roundRobin{}}, "admitter": {Admitter: stern{}},
		"both, with push-out": {Scheduler: roundRobin{}, Admitter: stern{}, PushOut: policies.RAND{}},
	} {
		t.Run(name, func(t *testing.T) {
			model := ownModel(0.85, q)
			pair := Pair{trial.Must(sim.Simulate(t.Context(), model, sim.Options{})), trial.Must(Solve(t.Context(), model, Options{}))}
			if i := slices.IndexFunc(pair.Solved.Rows, func(r sim.Row) bool { return r.Method != "pattern-chain" }); i >= 0 {
				t.Errorf("%s took the rule for one that it knows", pair.Solved.Rows[i].Method)
			}
			results, ok := Compare([]Pair{pair}, Options{})
			if agreeing := slices.DeleteFunc(results[0].Rows, func(r sim.Row) bool { return r.Verdict != Agrees }); !ok || len(agreeing) < 12 {
				t.Errorf("ok = %v, with %d rows that agree", ok, len(agreeing))
			}
			// The order of service must show, or the agreement would prove nothing.
			fifo := trial.Must(Solve(t.Context(), ownModel(0.85, queues.Queue{PushOut: q.PushOut}), Options{}))
			if _, same := Compare([]Pair{{pair.Simulated, fifo}}, Options{}); same {
				t.Error("the rule made no difference")
			}

			const row = "queue.port.high.tail(4)"
			model = ownModel(0.15, q)
			model.Measure.Tail, model.Run = []float64{4}, sim.Run{Rare: true, Precision: 0.15}
			rare := rareRow(t, trial.Must(sim.Simulate(t.Context(), model, sim.Options{Settled: func(r sim.Row) bool { return r.Name() != row }})), row)
			exact := rareRow(t, trial.Must(Solve(t.Context(), model, Options{})), row).Value
			if rare.Method != bySplitting || math.Abs(rare.Value-exact) > 4*rare.StdError {
				t.Errorf("%s gives %g ± %.2g, want %g", rare.Method, rare.Value, rare.StdError, exact)
			}
		})
	}
}

func TestARuleThatReadsAgesIsOnlySimulated(t *testing.T) {
	model := ownModel(1.2, queues.Queue{Admitter: impatient{}})
	if _, err := Solve(t.Context(), model, Options{}); !errors.Is(err, ErrNoSolver) || !strings.Contains(err.Error(), "ages") {
		t.Errorf("Solve gave %v", err)
	}
	for _, time := range []sim.Time{sim.Slotted, sim.Continuous} {
		model.Time, model.Sources[0].Process = time, sources.Poisson{Load: 1.2}
		delay := func(m sim.Model) float64 {
			return rareRow(t, trial.Must(sim.Simulate(t.Context(), m, sim.Options{})), "queue.port.all.delay").Value
		}
		patient := model
		patient.Queues = []queues.Queue{{Name: "port", Capacity: 6}}
		if with, without := delay(model), delay(patient); !(with < 0.85*without) {
			t.Errorf("%v: the delay is %v with the rule, and %v without", time, with, without)
		}
	}
}

func TestABrokenOrMisplacedRuleIsAnError(t *testing.T) {
	model := ownModel(0.8, queues.Queue{Scheduler: absent{}})
	_, errSimulate := sim.Simulate(t.Context(), model, sim.Options{})
	_, errSolve := Solve(t.Context(), model, Options{})
	for _, err := range []error{errSimulate, errSolve} {
		if err == nil || !strings.Contains(err.Error(), "chose class 7") {
			t.Errorf("got %v", err)
		}
	}
	model.Time, model.Sources[0].Process, model.Queues[0].Service = sim.Fluid, sources.CBR{Rate: 0.5}, policies.Priority
	if err := model.Check(); err == nil || !strings.Contains(err.Error(), "Queues[0]: has a scheduler of your own") {
		t.Errorf("fluid gave %v", err)
	}
}
