package validate

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/internal/linalg"
	"github.com/burstq/burstq/internal/trial"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/sources"
)

// slotOf plays one slot of a queue as the timings define it. A gated queue's arrivals come after its service.
func slotOf(q queues.Queue, held, arriving int) (next, served, lost int) {
	rate, capacity := int(q.Rate), int(q.Capacity)
	if q.Timing == queues.CutThrough {
		present := min(held+arriving, capacity+rate)
		served = min(present, rate)
		return present - served, served, held + arriving - present
	}
	served = min(held, rate)
	next = min(held-served+arriving, capacity)
	return next, served, held - served + arriving - next
}

// plainTandem lists every state and move of two queues, and returns the second's load, loss and
// distribution of content.
func plainTandem(m sim.Model) (load, loss float64, content []float64) {
	a, b := trial.Must(m.Sources[0].Process.(sources.Slotted).PerSlot()), trial.Must(m.Sources[1].Process.(sources.Slotted).PerSlot())
	first, second, probability := m.Queues[0], m.Queues[1], m.Queues[0].Next["q2"]
	levels, phases := int(second.Capacity)+1, a.States()*b.States()
	state := func(x, y, i, j int) int { return (x*levels+y)*phases + i*b.States() + j }
	n := state(int(first.Capacity)+1, 0, 0, 0)
	moves, offered, lost := mat.NewDense(n, n, nil), make([]float64, n), make([]float64, n)
	for at := range n / phases {
		x, y := at/levels, at%levels
		for k := range len(a) * len(b) {
			nextX, served, _ := slotOf(first, x, k/len(b))
			for sent := range served + 1 {
				routing := arrivals.Multinomial([]int{sent, served - sent}, []float64{probability, 1 - probability})
				nextY, _, dropped := slotOf(second, y, sent+k%len(b))
				linalg.Each(a[k/len(b)], func(i, nextI int, p float64) {
					linalg.Each(b[k%len(b)], func(j, nextJ int, q float64) {
						from, probability := state(x, y, i, j), p*q*routing
						moves.RawRowView(from)[state(nextX, nextY, nextI, nextJ)] += probability
						offered[from] += probability * float64(sent+k%len(b))
						lost[from] += probability * float64(dropped)
					})
				})
			}
		}
	}
	content = make([]float64, levels)
	for at, p := range trial.Must(linalg.Stationary(moves)) {
		load, loss = load+p*offered[at], loss+p*lost[at]
		content[at/phases%levels] += p
	}
	return load, loss / load, content
}

func TestJointChainMatchesAPlainListOfStates(t *testing.T) {
	for seed := range 24 {
		d := newNetworkDice(seed)
		m := tandemOf(2, 1, d.process(d.pick(1e-4, 0.3, 0.9, 1.4)), d.process(d.pick(1e-6, 0.2, 0.7)))
		m.Queues[0].Next["q2"] = d.pick(1, 1, 0.6)
		for i := range m.Queues {
			q := &m.Queues[i]
			q.Capacity, q.Rate = d.pick(1, 3, 5), d.pick(1, 1, 2, 3)
			if d.IntN(3) == 0 {
				q.Timing, q.Capacity = queues.CutThrough, q.Capacity-1
			}
		}
		m.Measure = sim.Measure{Full: true, Moment: []int{2}}
		got, what := solvePort(t, m, "joint-chain"), fmt.Sprint("seed ", seed)
		load, loss, content := plainTandem(m)
		mean, square := 0.0, 0.0
		for n, p := range content {
			mean, square = mean+p*float64(n), square+p*float64(n*n)
		}
		for metric, want := range map[string]float64{"load": load, "loss": loss, "occupancy": mean, "delay": mean / load / (1 - loss), "full": content[len(content)-1]} {
			if row, _ := got.Find("queue.q2", "all", metric); want > 0 || row.Kind != sim.Bound {
				trial.Near(t, what+" "+metric, got.exact("queue.q2", "all", metric), want, 1e-9)
			}
		}
		trial.Near(t, what+" moment", got.exact("queue.q2", "all", "moment", 2), square, 1e-9)
	}
}

func TestJointChainKeepsTheDigitsOfATinyLoss(t *testing.T) {
	got := solvePort(t, tandemOf(2, 100, fonseca(0.4, 0.9, 0.1), fonseca(0.4, 0.1, 0.9)), "joint-chain")
	trial.Near(t, "loss", got.exact("queue.q2", "all", "loss"), 1.7744135408e-19, 1e-9)
	trial.Near(t, "delay", got.exact("queue.q2", "all", "delay"), 2.8850658917, 1e-9)
}

// Two unlimited queues of rate 1 in a row do the work of one, a slot late: the first
// queue and the second together hold what one queue with both inputs would, plus the
// cell on its way.
func TestUnlimitedTandemConservesWork(t *testing.T) {
	m := tandemOf(2, math.Inf(1), fonseca(0.5, 0.6, 0.8), sources.Poisson{Load: 0.2})
	one := sim.Model{Sources: []sources.Source{m.Sources[0], m.Sources[1]}, Queues: m.Queues[1:]}
	want := solvePort(t, one, "matrix-analytic").exact("queue.q2", "all", "occupancy") + 0.5
	for method, tolerance := range map[string]float64{"joint-chain": 1e-9, "busy-period": 1e-3, "mmbp-match": 0.05} {
		got := solvePort(t, m, method).Result
		trial.Near(t, method, networkValue(t, got, "queue.q1", "all", "occupancy")+networkValue(t, got, "queue.q2", "all", "occupancy"), want, tolerance)
		if loss := networkValue(t, got, "source.input", "all", "loss"); loss != 0 {
			t.Errorf("%s: unlimited buffers lose %g", method, loss)
		}
	}
}
