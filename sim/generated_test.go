package sim_test

import (
	"math"
	"strings"
	"testing"

	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/sources"
)

// Three streams of period 10 meet in one slot with probability 1/100, and then lose one cell in three.
func threeStreams(run sim.Run) sim.Model {
	m := onePort(sources.CBR{Rate: 0.1}, 2, run)
	m.Sources[0].Count, m.Measure.QueuesOnly = 3, true
	return m
}

func TestIntervalsAndBoundsCoverThePhasesOfPeriodicStreams(t *testing.T) {
	const seeds, loss = 100, 1.0 / 300
	covered, bounds := 0, 0
	for seed := range uint64(seeds) {
		row := find(t, simulate(t, threeStreams(sim.Run{Seed: &seed, Replications: 128}), sim.Options{}), "all", "loss")
		if *row.Low <= loss && loss <= *row.High {
			covered++
		}
		if row.Kind == sim.Bound {
			bounds++
		}
	}
	// A run misses the meeting with probability 0.28, and must not then count its many slots as evidence.
	if covered < 90 || bounds < 10 {
		t.Errorf("%d of %d runs cover the loss, and %d are bounds", covered, seeds, bounds)
	}
}

func TestOneReplicationOfPeriodicStreamsIsFlagged(t *testing.T) {
	for copies, flag := range map[int]string{1: "", 3: "unreliable"} {
		m := threeStreams(sim.Run{Length: 1e4, Replications: 1})
		m.Sources[0].Count = copies
		if row := find(t, simulate(t, m, sim.Options{}), "all", "occupancy"); row.Flag != flag {
			t.Errorf("%d copies: the flag is %q, want %q", copies, row.Flag, flag)
		}
	}
}

func TestHeavyTailsOfCellsAreFlagged(t *testing.T) {
	pareto := func(shape float64) sources.Law { return sources.Law{Kind: sources.Pareto, Shape: shape} }
	for _, c := range []struct {
		on, off           sources.Law
		capacity          float64
		flag, warningText string
	}{
		{pareto(1.5), sources.Law{}, 5, "unreliable", "Pareto on period of shape 1.5"},
		{pareto(3.5), sources.Law{}, math.Inf(1), "unreliable", "Pareto on period of shape 3.5"},
		{sources.Law{}, pareto(1.5), 5, "unreliable", "Pareto off period of shape 1.5"},
		{pareto(3.5), pareto(3), 5, "", ""},
	} {
		for _, time := range []sim.Time{sim.Slotted, sim.Continuous} {
			process := sources.OnOff{MeanOn: 4, MeanOff: 12, OnLaw: c.on, OffLaw: c.off}
			m := onePort(process, c.capacity, sim.Run{Length: 5000, Replications: 32})
			m.Time, m.Sources[0].Count = time, 2
			result := simulate(t, m, sim.Options{})
			warnings := strings.Join(result.Warnings, "; ")
			if flag := find(t, result, "all", "occupancy").Flag; flag != c.flag || !strings.Contains(warnings, c.warningText) {
				t.Errorf("%+v in %v time: flag %q, warnings %q", c, time, flag, warnings)
			}
		}
	}
}
