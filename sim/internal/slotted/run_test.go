package slotted

import (
	"context"
	"errors"
	"math"
	"reflect"
	"strings"
	"testing"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/sim/internal/engine"
	"github.com/burstq/burstq/sources"
)

func everyKernel() []string { return append(tunedKernels(), "plain") }

func TestAnInterruptedRunEmitsAShorterOne(t *testing.T) {
	for _, m := range []model{oneQueue(bursty(1.1), 300), w2()} {
		for _, name := range everyKernel() {
			ctx, cancel := context.WithCancel(t.Context())
			j := job(2, 10, 1e12)
			j.Progress = func(float64) { cancel() }
			var got [][]engine.Tally
			err := m.simulator(t, name).Run(ctx, j, func(parts []engine.Tally) { got = append(got, cloneAll(parts)) })
			if !errors.Is(err, context.Canceled) || len(got) == 0 {
				t.Fatalf("%s: %d replications, and the error %v", name, len(got), err)
			}
			if want := tallies(t, m.simulator(t, "plain"), job(len(got), 10, got[0][0].Time)); !reflect.DeepEqual(got, want) {
				t.Errorf("%s: got %+v, want %+v", name, got, want)
			}
		}
	}
}

func TestProgressAddsUpToTheJob(t *testing.T) {
	startsAgain := oneQueue(recording{{500, 20_000}, {5000, 0}}, 10)
	for _, m := range []model{w1(), w2(), startsAgain} {
		j, told := job(35, 100, 1000), 0.0
		j.Parts, j.Progress = 2, func(slots float64) { told += slots }
		if tallies(t, m.simulator(t, ""), j); told != 35*2100 {
			t.Errorf("progress came to %g, want %d", told, 35*2100)
		}
	}
}

func TestNothingIsAllocatedPerSlot(t *testing.T) {
	for _, m := range []model{w1(), w2(), onOff(1000), tandem(3, 0.7, 0.2, 0.8)} {
		for _, name := range []string{"", "plain"} {
			s := m.simulator(t, name)
			w := s.best.workers.Get().(*worker)
			if err := w.group.Start(0, 1, nil); err != nil {
				t.Fatal(err)
			}
			if n := testing.AllocsPerRun(100, func() {
				if err := w.group.Advance(w.block); err != nil {
					t.Fatal(err)
				}
			}); n > 0 {
				t.Errorf("the %s path allocates %g times a block", s.best.name, n)
			}
		}
	}
}

func TestBadInputIsNamed(t *testing.T) {
	growing := oneQueue(sources.Poisson{Load: 4000}, math.Inf(1))
	growing.measure.Times = []float64{1e6}
	for want, m := range map[string]model{
		"queue.port.capacity: the buffers grew":  growing,
		"source.input: gives 1 cells at time 2 ": oneQueue(recording{{5, 1}, {2, 1}, {9, 1}}, 10),
		"source.input: gives -1 cells":           oneQueue(recording{{5, -1}, {9, 1}}, 10),
		"source.input: brings over":              oneQueue(recording{{5, 1e9}, {1e9, 1}}, 10),
	} {
		err := m.simulator(t, "").Run(t.Context(), job(1, 0, 10), func([]engine.Tally) { t.Error("a failed run emitted a tally") })
		if !bad.Is(err) || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestTheEnvironmentCapsTheKernel(t *testing.T) {
	p, err := w1().build()
	if err != nil {
		t.Fatal(err)
	}
	for value, want := range map[string]string{"": "counted", "avx512": "counted", "portable": "counted", "plain": "plain"} {
		t.Setenv(kernelVariable, value)
		if s, err := New(p, 1); err != nil || s.(*simulator).best.name != want {
			t.Errorf("%q does not give the %s path: %v", value, want, err)
		}
	}
	t.Setenv(kernelVariable, "sse")
	if _, err := New(p, 1); !bad.Is(err) || !strings.Contains(err.Error(), kernelVariable) {
		t.Errorf("an unknown kernel gave %v", err)
	}
}
