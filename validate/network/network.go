// Package network holds the operators with which a feed-forward network of slotted
// queues is taken apart: traffic is joined, passed through a queue, and split
// (Fonseca, chapters 4 and 5).
//
// The exact output of a queue has a phase for each content and each phase of its
// input, so it grows from queue to queue. [Queue.BusyPeriod], [Queue.MMBP] and
// [Reduce] return small processes that stand for large ones.
//
// Package validate applies these operators to a whole model, as the methods
// joint-chain, busy-period and mmbp-match.
package network

import (
	"fmt"

	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/internal/limits"
	"github.com/burstq/burstq/sources"
	"github.com/burstq/burstq/validate/internal/check"
	"github.com/burstq/burstq/validate/internal/traffic"
)

// Join returns the superposition of independent slotted processes, Dk = Σ Aᵢ ⊗ Bₖ₋ᵢ.
// Its phase is the list of their phases, numbered with the last running fastest.
func Join(processes ...sources.Matrices) (sources.Matrices, error) {
	if err := checkJoin(processes); err != nil {
		return nil, err
	}
	joined := traffic.Silence().D
	for _, d := range processes {
		joined = arrivals.Join(joined, d)
	}
	return joined, nil
}

func checkJoin(processes []sources.Matrices) error {
	phases, sizes := 1.0, 1.0
	for i, d := range processes {
		if err := check.Slotted(d); err != nil {
			return fmt.Errorf("process %d: %w", i+1, err)
		}
		phases *= float64(d.States())
		sizes += float64(len(d) - 1)
	}
	return checkSize(phases, sizes)
}

// Split returns the cells of d that go one way, if each does so with the given probability.
func Split(d sources.Matrices, chance float64) (sources.Matrices, error) {
	if err := check.Slotted(d); err != nil {
		return nil, err
	}
	if !(chance >= 0 && chance <= 1) {
		return nil, fmt.Errorf("the probability is %v; give one from 0 to 1", chance)
	}
	return traffic.Thin(d, chance), nil
}

// Reduce returns a process of at most the given phases that stands for d. It merges
// phases with like futures, and so keeps the distribution of a slot's batch. Where merging loses
// long-run variance, it slows the changes of phase to restore it.
func Reduce(d sources.Matrices, phases int) (sources.Matrices, error) {
	if phases < 1 {
		return nil, fmt.Errorf("cannot reduce to %d phases; ask for at least 1", phases)
	}
	p, err := process(d)
	if err != nil {
		return nil, err
	}
	if p, err = p.Reduce(phases); err != nil {
		return nil, err
	}
	return p.D, nil
}

// checkSize refuses a result that would not fit in memory.
func checkSize(phases, sizes float64) error {
	if bytes := 8 * phases * phases * sizes; bytes > limits.SolverBytes/4 {
		return fmt.Errorf("the result would have %.4g phases and take %.2g GB; reduce its inputs first", phases, bytes/1e9)
	}
	return nil
}

// process returns a checked copy of d, without its transient phases.
func process(d sources.Matrices) (*traffic.Process, error) {
	joined, err := Join(d)
	if err != nil {
		return nil, err
	}
	return traffic.New(joined)
}
