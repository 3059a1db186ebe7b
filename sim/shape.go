package sim

import (
	"context"
	"fmt"
	"math"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/interval"
	"github.com/burstq/burstq/internal/limits"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim/internal/engine"
)

// The sizes of a replication that the user leaves open. Work is in the steps or events of timescale.Scales.
const (
	warmupMemories    = 10  // a start is forgotten to e⁻¹⁰
	lengthWarmups     = 20  // the warm-up is a twentieth of the cost
	leastWork         = 2e5 // in a replication, so that starting one costs little
	mostWarmupWork    = 2e6 // in a warm-up, for each 10 s of time limit, so that enough replications finish
	mostWarmupLengths = 50  // a run that needs a longer warm-up is too short to trust in any case
	stretches         = 16  // that a lone replication is cut into, for an interval
)

// chooseShape sets the warm-up and length of the replications.
func (s *simulation) chooseShape(ctx context.Context) error {
	s.shape = engine.Job{Length: s.given.Length, Parts: 1}
	if s.plan.Transient() {
		return nil
	}
	most := mostWarmupWork / s.scales.Work * max(1, s.given.TimeLimit/defaultLimit.Seconds())
	if length := s.given.Length; length > 0 {
		most = min(max(most, length), mostWarmupLengths*length)
	}
	switch {
	case s.given.Warmup != nil:
		s.shape.Warmup = *s.given.Warmup
	case !s.recorded:
		if err := s.chooseWarmup(ctx, s.whole(most)); err != nil {
			return err
		}
	}
	switch {
	case s.shape.Length > 0:
	case s.recorded:
		s.shape.Length = s.plan.Recorded() - s.shape.Warmup
		if s.plan.Time == plan.Slotted {
			s.shape.Length = math.Ceil(s.shape.Length)
		}
	case s.plan.KeepsPhases(): // only a new replication draws new phases, so many short ones are best
		s.shape.Length = s.whole(max(s.shape.Warmup, min(warmupMemories*s.scales.Memory, 2*most)))
	default:
		length := lengthWarmups * max(s.shape.Warmup, warmupMemories*s.scales.Memory)
		s.shape.Length = s.whole(max(min(length, 2*most), s.shape.Warmup, leastWork/s.scales.Work))
	}
	if s.recorded {
		s.shape.Until = s.shape.Warmup + s.shape.Length
	}
	if s.fixed && s.replications == 1 && !s.certain {
		s.cut()
	}
	return nil
}

// cut divides a lone replication into stretches. Slots that do not divide evenly go to a longer last one.
func (s *simulation) cut() {
	length := s.shape.Length
	s.shape.Parts, s.shape.Length = stretches, length/stretches
	if s.plan.Time != plan.Slotted {
		return
	}
	s.shape.Parts = int(min(stretches, length))
	s.shape.Length = math.Floor(length / float64(s.shape.Parts))
	if rest := math.Mod(length, float64(s.shape.Parts)); rest > 0 && !s.recorded {
		s.shape.Parts--
		s.lastStretch = s.shape.Length + rest
	}
}

// whole rounds a time up to two significant digits, and to a whole number of slots.
func (s *simulation) whole(t float64) float64 {
	if s.plan.Time == plan.Slotted {
		t = min(t, limits.Length)
	}
	unit := math.Pow(10, math.Floor(math.Log10(t))-1)
	if s.plan.Time == plan.Slotted {
		unit = max(unit, 1)
	}
	return math.Ceil(t/unit) * unit
}

// chooseWarmup starts from the model's time scales, and doubles the warm-up for
// as long as a pilot run shows that the contents have not forgotten their start.
func (s *simulation) chooseWarmup(ctx context.Context, most float64) error {
	const doublings, heavyWork, manyCopies = 6, 100, 8
	pilots, copies := engine.Group, s.plan.Stations()/len(s.plan.Queues)
	if s.scales.Work*s.scales.Memory > leastWork || len(s.plan.Queues) > heavyWork || copies >= manyCopies {
		pilots /= 4
	}
	s.shape.Warmup = min(s.whole(warmupMemories*s.scales.Memory+2*s.scales.Settle), most)
	for round := 0; round < doublings && s.shape.Warmup < most; round++ {
		half := s.whole(s.shape.Warmup / 2)
		// Pilots have their own streams, so the run's own data do not choose its warm-up.
		w := s.replicas(
			fmt.Sprintf("pilot-%d", round), limits.Replications+round*pilots, pilots,
			engine.Job{Warmup: half, Length: half, Parts: 1},
		)
		pilot := s.layout.newSummary()
		if err := s.gather(ctx, w, pilot); err != nil {
			return err
		}
		// Contents that follow lasting phases are correlated for ever, however well they have settled.
		if s.drifting(pilot, 1e-2) < 0 && (s.plan.KeepsPhases() || !s.remembering(pilot)) {
			break
		}
		s.shape.Warmup = min(s.whole(2*s.shape.Warmup), most)
	}
	return nil
}

// drifting returns a queue whose content differs between the start and the end of
// the measured time by more than chance explains, or -1. In a long run it does not.
func (s *simulation) drifting(sum *summary, falseAlarms float64) int {
	if sum.Time.N < 2 {
		return -1
	}
	critical := interval.Critical(1-falseAlarms/float64(len(sum.Ends)), sum.Time.N)
	for q := range sum.Ends {
		// A periodic source moves the content by a batch without any drift.
		ends := &sum.Ends[q]
		if math.Abs(ends.Drift()) > critical &&
			(ends.NumNum+ends.DenDen > 0 || math.Abs(ends.Num-ends.Den) > s.plan.PeakInto(&s.plan.Queues[q])) {
			return q
		}
	}
	return -1
}

// remembering reports whether some content at the end of the pilots follows that at their start.
func (s *simulation) remembering(pilot *summary) bool {
	// Fisher's transform makes a correlation normal, with variance 1/(n − 3).
	critical := interval.Critical(1-1e-2/float64(len(pilot.Ends)), math.Inf(1)) / math.Sqrt(pilot.Time.N-3)
	for q := range pilot.Ends {
		if ends := &pilot.Ends[q]; ends.Hits > ends.N/2 && ends.Correlation() > math.Tanh(critical) {
			return true
		}
	}
	return false
}

// checkRecording refuses a run that does not fit in a recording.
func checkRecording(r *Run, p *plan.Plan) error {
	var faults bad.List
	covered, warmup := p.Recorded(), 0.0
	if math.IsInf(covered, 1) || p.Transient() {
		return nil
	}
	if p.Time == plan.Slotted {
		covered = math.Ceil(covered)
	}
	if r.Warmup != nil {
		warmup = *r.Warmup
	}
	if warmup >= covered {
		faults.Add("run.warmup", "leaves nothing of the trace, which covers a time of "+p.Span(covered, 10)+"; shorten it")
	} else if warmup+r.Length > covered {
		faults.Add(
			"run.length",
			"runs past the end of the trace, which covers a time of "+p.Span(covered, 10)+
				"; shorten it, or remove it to replay the whole trace",
		)
	}
	if r.Rare {
		faults.Add(
			"run.rare",
			"needs a model of the traffic, and a trace is one sample; remove it, or fit a source with burstq fit",
		)
	}
	return faults.Err()
}
