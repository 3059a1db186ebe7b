package slotted

import (
	"context"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sim/internal/engine"
	"github.com/burstq/burstq/sim/internal/slotted/kernel"
	"github.com/burstq/burstq/sources"
)

// model is what plan.Build takes.
type model struct {
	classes []string
	sources []sources.Source
	queues  []queues.Queue
	measure plan.Measure
}

func (m model) build() (*plan.Plan, error) {
	return plan.Build(plan.Slotted, m.classes, m.sources, m.queues, m.measure)
}

func (m model) simulator(t testing.TB, highest string) *simulator {
	t.Helper()
	p, err := m.build()
	if err != nil {
		t.Fatal(err)
	}
	s, err := newSimulator(p, 1, highest)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// tunedKernels returns the names of the kernels that this processor has.
func tunedKernels() (names []string) {
	for level := range kernel.Best() + 1 {
		names = append(names, level.String())
	}
	return names
}

func job(count int, warmup, length float64) engine.Job {
	return engine.Job{Count: count, Warmup: warmup, Length: length, Parts: 1, Progress: func(float64) {}}
}

// tallies returns copies of what a job emits, by replication.
func tallies(t testing.TB, s *simulator, job engine.Job) (all [][]engine.Tally) {
	t.Helper()
	if err := s.Run(context.Background(), job, func(parts []engine.Tally) { all = append(all, cloneAll(parts)) }); err != nil {
		t.Fatal(err)
	}
	return all
}

func cloneAll(parts []engine.Tally) []engine.Tally {
	parts = slices.Clone(parts)
	for i := range parts {
		t := &parts[i]
		t.Cross, t.Queues, t.Sources, t.Paths, t.Active = slices.Clone(t.Cross), cloneRows(t.Queues), cloneRows(t.Sources), cloneRows(t.Paths), cloneRows(t.Active)
		t.SourceJourneys, t.PathJourneys = cloneRows(t.SourceJourneys), cloneRows(t.PathJourneys)
		for _, stations := range slices.Concat(t.Queues, t.SourceJourneys, t.PathJourneys) {
			for c := range stations {
				s := &stations[c]
				s.Pmf = slices.Clone(s.Pmf)
				s.Tail, s.Moment, s.DelayTail = slices.Clone(s.Tail), slices.Clone(s.Moment), slices.Clone(s.DelayTail)
				s.Delays.Counts = append([]float64{}, s.Delays.Counts...)
			}
		}
	}
	return parts
}

func cloneRows[T any](rows [][]T) (clone [][]T) {
	for _, row := range rows {
		clone = append(clone, slices.Clone(row))
	}
	return clone
}

func bursty(load float64) sources.Process {
	return sources.SwitchedPoisson{Load: load, C: 0.9, Alpha: 0.9}
}

func oneQueue(process sources.Process, capacity float64) model {
	return model{sources: []sources.Source{{Name: "input", Process: process}}, queues: []queues.Queue{{Name: "port", Capacity: capacity}}}
}

func w1() model { return oneQueue(bursty(0.75), 100) }

func w2() model {
	m := oneQueue(bursty(0.9), 100)
	m.classes = []string{"high", "low"}
	m.sources[0].Class = []sources.Shares{{"high": 0.7, "low": 0.3}}
	m.queues[0].PushOut = policies.LIFD{}
	return m
}

// with returns the model after a change.
func (m model) with(change func(*model)) model {
	m.sources, m.queues = slices.Clone(m.sources), slices.Clone(m.queues)
	change(&m)
	return m
}

// tandem returns queues in a row, each with its own source, that pass on a share of their cells.
func tandem(n int, first, cross, onward float64) (m model) {
	for i := range n {
		name := fmt.Sprint("q", i)
		m.sources = append(m.sources, sources.Source{Name: fmt.Sprint("s", i), Process: bursty(cross), To: name})
		m.queues = append(m.queues, queues.Queue{Name: name, Capacity: 100})
		if i > 0 {
			m.queues[i-1].Next = map[string]float64{name: onward}
		}
	}
	m.sources[0].Process = bursty(first)
	return m
}

// onOff returns copies with bursts of 100 slots and a load of 0.8 together.
func onOff(copies int) model {
	m := oneQueue(sources.OnOff{MeanOn: 100, MeanOff: 100 * (float64(copies)/0.8 - 1)}, 100)
	m.sources[0].Count = copies
	return m
}

// middle is a user's own rule of push-out.
type middle struct{}

func (middle) Victims(n int) (first, count int) { return n / 3, 1 + n/3 }

// dice makes random models, many of them awkward.
type dice struct{ *rand.Rand }

func pick[T any](d dice, from ...T) T { return from[d.IntN(len(from))] }

func (d dice) oneIn(n int) bool { return d.IntN(n) == 0 }

func (d dice) plan() (model, *plan.Plan) {
	for {
		m := d.model()
		if p, err := m.build(); err == nil {
			return m, p
		}
	}
}

func (d dice) model() (m model) {
	for c := range pick(d, 0, 0, 0, 1, 2, 2, 3, 16) {
		m.classes = append(m.classes, fmt.Sprint("c", c))
	}
	n := pick(d, 1, 1, 2, 4)
	for q := range n {
		m.queues = append(m.queues, d.queue(q, n, m.classes))
	}
	for i := range pick(d, 1, 1, 2, 3) {
		m.sources = append(m.sources, d.source(i, n, m.classes))
	}
	m.measure = d.measure(len(m.classes))
	return m
}

// splitModel returns one queue with two classes of one source, or else a network of one class with rows by source.
func (d dice) splitModel(twoClasses bool) (m model) {
	n, entering := pick(d, 1, 2, 4), pick(d, 2, 3, 5)
	if twoClasses {
		m.classes, n, entering = []string{"high", "low"}, 1, 1
	}
	for i := range n {
		q := d.queue(i, n, nil)
		q.StartContent, q.PushOut = 0, pick[policies.PushOut](d, nil, policies.LIFD{}, policies.LIFD{})
		if n > 1 {
			q.Rate = 1
		}
		m.queues = append(m.queues, q)
	}
	for i := range entering {
		s := d.source(i, 2*n, nil)
		s.To, s.Route = fmt.Sprint("q", d.IntN(n)), nil
		if share := pick(d, 0, 0.1, 0.7, 0.7, 1); twoClasses {
			s.Class = []sources.Shares{{"high": share, "low": 1 - share}}
		}
		m.sources = append(m.sources, s)
	}
	m.measure.QueuesOnly = twoClasses && d.oneIn(4)
	return m
}

func (d dice) queue(index, of int, classes []string) queues.Queue {
	q := queues.Queue{
		Name: fmt.Sprint("q", index), Capacity: pick(d, 0, 1, 2, 7, 30, 200, 20000, math.Inf(1)), Rate: pick(d, 1.0, 1, 1, 2, 3, 20),
		Timing: pick(d, queues.Gated, queues.CutThrough), Service: pick(d, policies.FIFO, policies.FIFO, policies.Priority),
		PushOut: pick[policies.PushOut](d, nil, policies.FIFD{}, policies.LIFD{}, policies.RAND{}, middle{}), Next: map[string]float64{},
	}
	if d.oneIn(4) {
		q.StartContent = float64(d.IntN(int(min(q.Capacity, 300)) + 1))
	}
	if len(classes) > 0 && d.oneIn(2) {
		q.Sharing, q.Limits = pick(d, policies.Partitioned, policies.Partial, policies.MaxLength, policies.MinAllocation), map[string]int{}
		for range 1 + d.IntN(3) {
			q.Limits[pick(d, classes...)] = d.IntN(int(min(q.Capacity, 30)) + 1)
		}
	}
	for range min(of-index-1, 1+d.IntN(2)) {
		q.Next[fmt.Sprint("q", index+1+d.IntN(of-index-1))] = pick(d, 1, 0.5, 0.3)
	}
	return q
}

func (d dice) source(index, queues int, classes []string) sources.Source {
	load := pick(d, 0.05, 0.3, 0.9, 2.5)
	s := sources.Source{Name: fmt.Sprint("s", index), Count: pick(d, 1, 1, 1, 2, 5), To: fmt.Sprint("q", d.IntN(queues)/2)}
	states := 2
	switch d.IntN(8) {
	case 0:
		s.Process, states = sources.Poisson{Load: load * pick(d, 1.0, 1, 10)}, 1
	case 1:
		s.Count = pick(d, 1, 3, 10, 300)
		s.Process = sources.OnOff{MeanOn: pick(d, 1.0, 4, 100), MeanOff: 5 * float64(s.Count), Peak: pick(d, 1, 0.4)}
		if d.oneIn(2) {
			s.StartOn = new(d.IntN(s.Count + 1))
		}
	case 2:
		s.Process, states = sources.MMGBP{
			Transition: [][]float64{{0, 1, 0}, {0, 0.2, 0.8}, {1, 0, 0}},
			Batches:    []map[int]float64{{0: 1}, {0: 0.5, 1: 0.499, pick(d, 3, 300): 0.001}, {0: 0.3, 2: 0.7}},
		}, 3
	case 3:
		s.Process, s.Count, states = gaps{1 / load}, 1, 1
	default:
		s.Process = bursty(load)
	}
	if d.oneIn(5) {
		s.To, s.Route = "", slices.Compact([]string{"q0", fmt.Sprint("q", d.IntN(queues))})
	}
	if len(classes) == 0 {
		return s
	}
	for range pick(d, 1, 1, states) {
		shares := sources.Shares{}
		for _, share := range pick(d, []float64{1}, []float64{0.7, 0.3}, []float64{0.2, 0.2, 0.2, 0.2, 0.2}) {
			shares[pick(d, classes...)] += share
		}
		s.Class = append(s.Class, shares)
	}
	if d.oneIn(4) {
		s.FirstCell = pick(d, classes...)
	}
	return s
}

func (d dice) measure(classes int) plan.Measure {
	m := plan.Measure{QueuesOnly: d.oneIn(2), Full: d.oneIn(4), LossBurst: d.oneIn(5), CrossMoment: classes == 2 && d.oneIn(2)}
	if d.oneIn(3) {
		m.Tail = []float64{0, 1.5, 20, 1e6}
	}
	if d.oneIn(5) {
		m.Moment = []int{2, 7}
	} else if m.Full {
		m.Full, m.Pmf = len(m.Tail) > 0, []float64{0, 2, 30}
	}
	if d.oneIn(5) {
		m.DelayTail, m.DelayQuantile = []float64{0, 3}, []float64{0.9}
	}
	if d.oneIn(2) {
		m.Active = []int{0, 1, 3}
	}
	if d.oneIn(6) {
		m.Times = []float64{0, 1, 6, 300}
	}
	return m
}

// gaps replays pairs of cells with exponential gaps.
type gaps struct{ mean float64 }

func (gaps) Kind() string { return "gaps" }

func (g gaps) Extent() (load, duration float64, err error) { return 1 / g.mean, math.Inf(1), nil }

func (g gaps) Open(random rand.Source) (sources.Cursor, error) {
	return &gapCursor{random: rand.New(random), mean: 2 * g.mean}, nil
}

type gapCursor struct {
	random    *rand.Rand
	mean, now float64
}

func (c *gapCursor) Next() (t float64, cells int, err error) {
	c.now += c.mean * c.random.ExpFloat64()
	return c.now, 2, nil
}

func (*gapCursor) Close() error { return nil }

// recording replays batches, each a time and its cells. It ends with the last.
type recording [][2]float64

func (recording) Kind() string { return "recording" }

func (r recording) Extent() (load, duration float64, err error) {
	duration = r[len(r)-1][0] + 1
	for _, batch := range r {
		load += max(batch[1], 0) / duration
	}
	return load, duration, nil
}

func (r recording) Open(rand.Source) (sources.Cursor, error) { return &recordingCursor{r}, nil }

type recordingCursor struct{ rest recording }

func (c *recordingCursor) Next() (t float64, cells int, err error) {
	if len(c.rest) == 0 {
		return 0, 0, io.EOF
	}
	batch := c.rest[0]
	c.rest = c.rest[1:]
	return batch[0], int(batch[1]), nil
}

func (*recordingCursor) Close() error { return nil }
