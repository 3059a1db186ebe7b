package traffic

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/burstq/burstq/internal/dist"
	"github.com/burstq/burstq/internal/stream"
	"github.com/burstq/burstq/sources"
)

// realised returns the probabilities that a chain gives in a state, by trying every draw.
func realised(c *chain, state, outcomes int) []float64 {
	probabilities, escapes := make([]float64, outcomes), 0.0
	for draw := range draws {
		if outcome := c.table.Look(uint16(draw), state); outcome == c.table.Escape {
			escapes += 1.0 / draws
		} else {
			probabilities[outcome] += 1.0 / draws
		}
	}
	rest := c.remainder[state]
	for i, r := range rest {
		if i+1 < len(rest) {
			r.weight -= rest[i+1].weight
		}
		probabilities[r.outcome] += escapes * r.weight / rest.total()
	}
	return probabilities
}

func TestTablesRoundNoProbability(t *testing.T) {
	laws := [][][]float64{
		{{1}}, {{0.5, 0.5}}, {{1 - 1e-12, 1e-12}}, {{1, 0, 1e-20}}, {{1e-140, 0.25, 0.75}},
		{dist.Poisson(0.3)}, {dist.Poisson(4000)},
	}
	for _, process := range []sources.Slotted{
		sources.SwitchedPoisson{Load: 0.75, C: 0.9, Alpha: 0.9},
		sources.SwitchedPoisson{Load: 200, C: 0.5, Alpha: 1 - 1e-12},
		sources.OnOff{MeanOn: 1, MeanOff: 1e15},
	} {
		d, err := process.PerSlot()
		if err != nil {
			t.Fatal(err)
		}
		laws = append(laws, outcomeProbabilities(d))
	}
	random := rand.New(rand.NewPCG(5, 6))
	for range 60 {
		law := make([]float64, 1+random.IntN(40))
		for i := range law {
			law[i] = math.Pow(random.Float64(), float64(1+random.IntN(20)))
		}
		sum := newLaw(law).total()
		for i := range law {
			law[i] /= sum
		}
		laws = append(laws, [][]float64{law})
	}
	for i, probabilities := range laws {
		c := newChain(probabilities)
		for state, want := range probabilities {
			for outcome, p := range realised(c, state, len(want)) {
				// The sum of the given probabilities may miss 1 by 1e-16, which is 1e-11 of the escape's.
				if !(math.Abs(p-want[outcome]) <= 1e-10*want[outcome]) {
					t.Fatalf("law %d, state %d: outcome %d has probability %g, want %g", i, state, outcome, p, want[outcome])
				}
			}
		}
	}
}

// TestAnOutcomeOfProbability1e12IsDrawn supplies the bits that lead to it.
func TestAnOutcomeOfProbability1e12IsDrawn(t *testing.T) {
	c := newChain([][]float64{{1 - 1e-12, 1e-12}})
	escape := 0
	for c.table.Look(uint16(escape), 0) != c.table.Escape {
		escape++
	}
	// A state with few bits set gives small numbers at first; one with many does not.
	for want, state := range [][4]uint64{{0x9e3779b97f4a7c15, 2, 3, 0x94d049bb133111eb}, {0, 1, 0, 0}} {
		w := walker{chain: c, bits: uint64(escape), unused: 1, escapes: stream.Stream{State: state}}
		if got := w.step(); got != want {
			t.Errorf("an escape with the stream %x gave %d, want %d", state, got, want)
		}
	}
}

// near reports whether a count of n trials is within five standard errors of probability p.
func near(count, n int, p float64) bool {
	return math.Abs(float64(count)-float64(n)*p) <= 5*math.Sqrt(float64(n)*p*(1-p))
}

func TestLawsAndGapsHaveTheirProbabilities(t *testing.T) {
	const n = 400_000
	probabilities, random := []float64{0.2, 0, 0.0004, 0.7, 0.0996}, stream.Named(1, "test").Replication(0)
	l, e := newLaw(probabilities), newExceptions(probabilities, 3)
	drawn, skipped := make([]int, len(probabilities)), make([]int, len(probabilities))
	for range n {
		drawn[l.draw(&random)]++
	}
	skipped[e.usual] = n
	for at := e.gap(&random); at < n; at += 1 + e.gap(&random) {
		skipped[e.other.draw(&random)]++
		skipped[e.usual]--
	}
	for outcome, p := range probabilities {
		if !near(drawn[outcome], n, p) || !near(skipped[outcome], n, p) {
			t.Errorf("outcome %d of probability %g came %d times drawn and %d times with gaps, of %d", outcome, p, drawn[outcome], skipped[outcome], n)
		}
	}
	if never := newExceptions([]float64{1}, 0); never.gap(&random) != farthest {
		t.Error("an exception that cannot happen has a gap")
	}
}

func TestSumOfCopiesIsBinomial(t *testing.T) {
	const copies, p = 1001, 1e-3
	want := math.Pow(1-p, copies)
	for k, got := range sumOfCopies([]float64{1 - p, p}, copies)[:60] {
		if math.Abs(got/want-1) > 1e-10 {
			t.Fatalf("P(%d) = %g, want %g", k, got, want)
		}
		want *= float64(copies-k) / float64(k+1) * p / (1 - p)
	}
}

func TestTheLastBitOfAStationaryLawDoesNotOrderItsStates(t *testing.T) {
	for _, first := range []float64{0.5 - 0x1p-53, 0.5, 0.5 + 0x1p-53} {
		if l := newLaw(Rounded([]float64{first, 1 - first})); l[0].outcome != 0 || l[1].weight != 0.5 {
			t.Errorf("a probability of %v gives the law %v", first, l)
		}
	}
}
