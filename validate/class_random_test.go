package validate

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/sources"
)

// middleOut is a user's own rule: any cell but the oldest and the newest, where there is one.
type middleOut struct{}

func (middleOut) Victims(n int) (first, count int) {
	if n < 3 {
		return 0, n
	}
	return 1, n - 2
}

// classDice draws small models with classes.
type classDice struct{ *rand.Rand }

func newClassDice(seed int) classDice { return classDice{rand.New(rand.NewPCG(3, uint64(seed)))} }

func (d classDice) between(low, high float64) float64 { return low + (high-low)*d.Float64() }

func oneOf[T any](d classDice, choices ...T) T { return choices[d.IntN(len(choices))] }

// process returns a process of about the given load, with its number of states.
func (d classDice) process(time sim.Time, load float64) (sources.Process, int) {
	a, b := d.between(0.05, 0.5), d.between(0.05, 0.5)
	if time == sim.Continuous {
		switch d.IntN(3) {
		case 0:
			return sources.Poisson{Load: load}, 1
		case 1:
			return sources.MMPP{Generator: [][]float64{{-a, a}, {b, -b}}, Rates: []float64{load / 3, 2 * load}}, 2
		}
		r := load / 4
		return sources.BMAP{D: [][][]float64{{{-a - 2*r, a}, {0, -b - r}}, {{r, 0}, {b, 0}}, {{0, r}, {0, 0}}, {{0, 0}, {0, r}}}}, 2
	}
	p := min(load/2, 0.9)
	switch d.IntN(6) {
	case 0:
		return sources.Poisson{Load: load}, 1
	case 1:
		return sources.Bernoulli{Load: min(load, 0.9)}, 1
	case 2:
		return sources.OnOff{MeanOn: 1 / a, MeanOff: 1 / b, Peak: min(2*load, 1)}, 2
	case 3:
		return sources.SwitchedPoisson{Load: load, C: d.between(0, 1), Alpha: 1 - a}, 2
	case 4: // the batch and the next state depend on each other
		return sources.DBMAP{D: [][][]float64{{{1 - p, 0}, {a / 2, 0.5}}, {{0, p * b}, {0, 0}}, {{p * (1 - b), 0}, {0, (1 - a) / 2}}}}, 2
	}
	return sources.MMGBP{Transition: [][]float64{{1 - a, a}, {b, 1 - b}}, Batches: []map[int]float64{{0: 0.8, 1: 0.2}, {0: 1 - p, 2: p / 2, 4: p / 2}}}, 2
}

func (d classDice) shares(classes []string) sources.Shares {
	if d.IntN(4) == 0 {
		return sources.Shares{oneOf(d, classes...): 1}
	}
	shares, left := sources.Shares{}, 1.0
	for _, class := range classes[1:] {
		shares[class] = left * d.between(0.2, 0.7)
		left -= shares[class]
	}
	shares[classes[0]] = left
	return shares
}

// model returns a FIFO queue with complete sharing and no push-out, which every class reaches.
func (d classDice) model(time sim.Time, classes int) sim.Model {
	m := sim.Model{Time: time, Classes: []string{"a", "b", "c"}[:classes]}
	q := queues.Queue{Name: "q", Capacity: float64(1 + d.IntN(10-2*classes)), Rate: oneOf(d, 1.0, 1, 2)}
	if time == sim.Continuous {
		q.Rate = d.between(0.5, 2)
	} else if d.IntN(3) == 0 {
		q.Timing, q.Capacity = queues.CutThrough, max(q.Capacity-q.Rate, 0)
	}
	load, count := q.Rate*d.between(0.4, 1.4), 1+d.IntN(2)
	for i := range count {
		s := sources.Source{Name: fmt.Sprint("s", i), Count: oneOf(d, 1, 1, 2)}
		var states int
		s.Process, states = d.process(time, load/float64(count*s.Count))
		for range oneOf(d, 1, 1, states) {
			s.Class = append(s.Class, d.shares(m.Classes))
		}
		if d.IntN(5) == 0 {
			s.FirstCell = oneOf(d, m.Classes...)
		}
		m.Sources = append(m.Sources, s)
	}
	m.Queues = []queues.Queue{q}
	m.Measure = sim.Measure{Tail: []float64{0, 1.5}, Full: true, Moment: []int{2}, CrossMoment: classes == 2}
	if p, _ := plan.Build(plan.Time(time), m.Classes, m.Sources, m.Queues, plan.Measure{}); len(p.Reported(p.Queues[0].Load)) <= classes || p.Queues[0].Lossless {
		return d.model(time, classes)
	}
	return m
}

// share gives the queue of m one of the ways of sharing, with limits.
func (d classDice) share(m *sim.Model, ways ...policies.Sharing) {
	q := &m.Queues[0]
	if q.Sharing = oneOf(d, ways...); q.Sharing == policies.Complete {
		return
	}
	q.Limits = map[string]int{}
	left := int(q.Capacity)
	for n := range m.Classes {
		if class := m.Classes[len(m.Classes)-1-n]; n == 0 || d.IntN(2) == 0 {
			q.Limits[class] = d.IntN(left + 1)
			if q.Sharing == policies.Partitioned || q.Sharing == policies.MinAllocation {
				left -= q.Limits[class]
			}
		}
	}
}

// anyRules returns a slotted model under any rules at all.
func (d classDice) anyRules() sim.Model {
	m := d.model(sim.Slotted, oneOf(d, 2, 2, 3))
	d.share(&m, policies.Complete, policies.Complete, policies.Partitioned, policies.Partial, policies.MaxLength, policies.MinAllocation)
	m.Queues[0].PushOut = oneOf[policies.PushOut](d, nil, policies.FIFD{}, policies.LIFD{}, policies.RAND{}, middleOut{})
	m.Queues[0].Service = oneOf(d, policies.FIFO, policies.FIFO, policies.Priority)
	return m
}

func solveBy(t testing.TB, m sim.Model, method string) sim.Result {
	t.Helper()
	r := mustSolve(t, m, method)
	if len(r.Warnings) > 0 {
		t.Fatalf("%s: %v\n%+v", method, r.Warnings, m)
	}
	return r
}

// sameRows holds every exact row of got to the row of want that has its name, and returns how many there were.
func sameRows(t *testing.T, m sim.Model, got, want sim.Result) (compared int) {
	t.Helper()
	const tolerance = 1e-9
	for _, row := range got.Rows {
		for _, other := range want.Rows {
			if row.Name() != other.Name() || row.Kind != sim.Exact || other.Kind != sim.Exact {
				continue
			}
			if compared++; math.Abs(row.Value-other.Value) > tolerance*other.Value {
				t.Errorf("%s: %s gives %.12g and %s %.12g\n%+v", row.Name(), row.Method, row.Value, other.Method, other.Value, m)
			}
		}
	}
	return compared
}

// agreesWithSimulation holds all the exact rows of a method, on many models, to one simulation each.
func agreesWithSimulation(t *testing.T, method string, models []sim.Model) {
	t.Helper()
	var pairs []Pair
	for _, m := range models {
		m.Run = sim.Run{Length: classRunLength, Replications: 16, Warmup: new(500.0)}
		simulated, err := sim.Simulate(t.Context(), m, sim.Options{Workers: 1})
		if err != nil {
			t.Fatal(err)
		}
		pairs = append(pairs, Pair{simulated, solveBy(t, m, method)})
	}
	results, _ := Compare(pairs, Options{})
	agreed := 0
	for n, r := range results {
		for _, row := range r.Rows {
			switch row.Verdict {
			case Disagrees:
				t.Errorf("model %d: %s = %g is off by %v\n%+v", n, row.Name(), row.Value, row.Error, models[n])
			case Agrees:
				agreed++
			}
		}
	}
	if agreed < 8*len(models) {
		t.Errorf("only %d rows of %d models were resolved", agreed, len(models))
	}
}

func TestPatternChainAgreesWithSimulation(t *testing.T) {
	var models []sim.Model
	for seed := range classModels {
		models = append(models, newClassDice(seed).anyRules())
	}
	agreesWithSimulation(t, "pattern-chain", models)
}

func TestContinuousClassSolversAgreeWithSimulation(t *testing.T) {
	var tagged, content []sim.Model
	for seed := range classModels / 3 {
		d := newClassDice(seed)
		m := d.model(sim.Continuous, 2)
		m.Queues[0].PushOut = policies.LIFD{}
		if capacity := int(m.Queues[0].Capacity); seed%3 == 0 {
			m.Queues[0].Sharing, m.Queues[0].Limits = policies.Partial, map[string]int{"b": d.IntN(capacity + 1)}
		}
		tagged = append(tagged, m)
		m = d.model(sim.Continuous, oneOf(d, 2, 3))
		d.share(&m, policies.Complete, policies.Partial)
		m.Queues[0].Service = oneOf(d, policies.FIFO, policies.FIFO, policies.Priority)
		content = append(content, m)
	}
	agreesWithSimulation(t, "tagged-cell", tagged)
	agreesWithSimulation(t, "content-chain", content)
}

func TestSourcesWithoutClassesAgreeWithSimulation(t *testing.T) {
	var models []sim.Model
	for seed := 0; len(models) < classModels/3; seed++ {
		d := newClassDice(seed)
		m := d.model(oneOf(d, sim.Slotted, sim.Continuous), 2)
		m.Classes, m.Measure = nil, sim.Measure{}
		for i := range m.Sources {
			m.Sources[i].Class, m.Sources[i].FirstCell = nil, ""
		}
		if len(m.Sources) > 1 {
			models = append(models, m)
		}
	}
	agreesWithSimulation(t, "", models)
}

func TestTaggedCellAgreesWithPatternChain(t *testing.T) {
	for seed := range classModels {
		d := newClassDice(seed)
		m := d.model(sim.Slotted, oneOf(d, 2, 2, 2, 3))
		q := &m.Queues[0]
		if q.PushOut = (policies.LIFD{}); seed%3 == 0 {
			q.Sharing, q.Limits = policies.Partial, map[string]int{m.Classes[len(m.Classes)-1]: d.IntN(int(q.Capacity) + 1)}
		}
		if n := sameRows(t, m, solveBy(t, m, "tagged-cell"), solveBy(t, m, "pattern-chain")); n < 10 {
			t.Errorf("seed %d: only %d rows in common", seed, n)
		}
	}
}

func TestContentChainAgreesWithPatternChain(t *testing.T) {
	for seed := range classModels {
		d := newClassDice(seed)
		m := d.model(sim.Slotted, oneOf(d, 2, 2, 3))
		d.share(&m, policies.Complete, policies.Partial)
		q := &m.Queues[0]
		q.Service = oneOf(d, policies.FIFO, policies.Priority)
		if q.Service == policies.Priority && seed%2 == 0 {
			q.PushOut = policies.RAND{}
		}
		if n := sameRows(t, m, solveBy(t, m, "content-chain"), solveBy(t, m, "pattern-chain")); n < 8 {
			t.Errorf("seed %d: only %d rows in common", seed, n)
		}
	}
}

func TestPushOutMovesLossButKeepsItsTotal(t *testing.T) {
	for seed := range classModels / 2 {
		m := newClassDice(seed).model(sim.Slotted, 2)
		total, last := solveBy(t, m, "matrix-analytic"), 0.0
		for _, rule := range []policies.PushOut{policies.FIFD{}, policies.RAND{}, policies.LIFD{}, nil} {
			m.Queues[0].PushOut = rule
			r := solveBy(t, m, "pattern-chain")
			for _, metric := range []string{plan.Loss, plan.Occupancy} {
				want, _ := total.Find("queue.q", "all", metric)
				if got, ok := r.Find("queue.q", "all", metric); !ok || math.Abs(got.Value-want.Value) > 1e-9*want.Value {
					t.Errorf("seed %d, %T: the total %s is %g, and %g without classes", seed, rule, metric, got.Value, want.Value)
				}
			}
			top, ok := r.Find("queue.q", "a", plan.Loss)
			if !ok || top.Value < last*(1-1e-9) {
				t.Errorf("seed %d: the top class loses %g under %T, less than %g under the rule before", seed, top.Value, rule, last)
			}
			last = top.Value
		}
	}
}

// Whatever the rules, the solvers that fit must not contradict each other, fail or panic.
func TestClassSolversAgreeWhereverTheyFit(t *testing.T) {
	for seed := range classModels / 2 {
		m := newClassDice(1e6 + seed).anyRules()
		r, err := Solve(t.Context(), m, Options{})
		if errors.Is(err, ErrNoSolver) || len(r.Warnings) > 0 {
			t.Fatalf("seed %d: %v %v\n%+v", seed, err, r.Warnings, m)
		}
		sameRows(t, m, r, r)
	}
}
