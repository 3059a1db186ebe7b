package sim

import (
	"fmt"
	"slices"
	"strings"

	"github.com/burstq/burstq/internal/plan"
)

// report works out the estimates of the plain simulation, and says how it was run.
func (s *simulation) report(total *summary) {
	if total.Time.N == 0 {
		s.note(fmt.Sprintf("seed %d", s.seed))
		s.warn("nothing was measured before the run stopped; give it more time or a shorter warm-up")
		return
	}
	s.measured = total.Time.N * total.Time.Den
	if s.certain && total.Time.N > 1 { // stored by a version that cut every replay into stretches
		s.certain = false
		s.shape.Parts = stretches
	}
	if s.certain {
		s.reportFacts(total)
		return
	}
	s.describe(total)
	s.judgeLength(total)
	s.estimates = s.estimateAll(total)
	if slices.ContainsFunc(s.estimates, func(e estimate) bool { return e.corrected }) {
		s.result.Notes[len(s.result.Notes)-1] += ", with the known load as a control variate"
	}
	for i := range s.estimates {
		if e := &s.estimates[i]; e.unseen.cause != nil {
			e.widen()
		}
	}
}

func (s *simulation) describe(total *summary) {
	level := fmt.Sprintf("%.10g%% intervals", 100*s.confidence)
	p, digits := s.plan, 10
	if p.Units.Time > 0 {
		digits = 4
	}
	count := func(v float64) string { return fmt.Sprintf("%.10g", v) }
	switch n := total.Time.N; {
	case s.plan.Transient():
		s.note(fmt.Sprintf("seed %d; %s replications; %s", s.seed, count(n), level))
	case s.shape.Parts > 1:
		s.note(fmt.Sprintf("seed %d; one run of %s after a warm-up of %s; %s from its %s consecutive stretches",
			s.seed, p.Lasting(n*total.Time.Den, digits), p.Span(s.shape.Warmup, digits), level, count(n)))
	default:
		length := p.Lasting(s.shape.Length, digits)
		if total.Time.Den < s.shape.Length*(1-1e-9) { // some were cut short
			length = "on average " + p.Lasting(total.Time.Den, 3)
		}
		s.note(fmt.Sprintf("seed %d; %s replications of %s, each after a warm-up of %s; %s",
			s.seed, count(n), length, p.Span(s.shape.Warmup, digits), level))
	}
	if !s.recorded {
		return
	}
	s.note("a replay is one sample: the values are what happened under this seed, and the intervals " +
		"show how they vary along the trace. They hold for other traffic only if it is like this trace and forgets " +
		"its past within one stretch")
	if s.given.Replications > 1 || s.given.Precision > 0 {
		s.note("a trace is replayed once, whatever run.replications and run.precision ask")
	}
}

// judgeLength warns if the replications are too short for the model's memory, or have not settled.
func (s *simulation) judgeLength(total *summary) {
	const leastLength, leastWarmup = 5, 3 // in memories
	if s.shape.Parts > 1 && s.plan.KeepsPhases() {
		s.warn("periodic sources keep their phases for a whole replication, so one replication shows only one " +
			"choice of them; give run.replications = 1000 or more, or with a trace try several values of run.seed")
		s.distrust = true
		return
	}
	if s.plan.Transient() || s.recorded {
		return
	}
	memory := s.scales.Memory
	cure := fmt.Sprintf(
		"the model remembers its past for a time of about %s; give run.warmup = %s and run.length = %s or more",
		s.plan.Span(memory, 2), s.plan.Span(warmupMemories*memory+2*s.scales.Settle, 2),
		s.plan.Span(10*warmupMemories*memory*float64(s.shape.Parts), 2),
	)
	drifting := s.drifting(total, 1e-4)
	switch {
	case min(s.shape.Length, total.Time.Den) < leastLength*memory:
		s.warn("the run is too short to trust: " + cure)
	case s.shape.Warmup < leastWarmup*memory+s.scales.Settle:
		s.warn("the warm-up is too short to trust the run: " + cure)
	case drifting >= 0:
		ends := &total.Ends[drifting]
		s.warn(
			fmt.Sprintf(
				"%s has not settled: its mean content went from %.3g to %.3g while it was measured; lengthen run.warmup, and check that its load is below its rate",
				s.plan.Queues[drifting].Place(), ends.Den, ends.Num,
			),
		)
	case s.remembered >= 0:
		s.warn(
			s.plan.Queues[s.remembered].Place() + " still depends on start_content after the warm-up, so this is not its long run; remove start_content, or lengthen run.warmup",
		)
	default:
		return
	}
	s.distrust = true
}

// conclude turns the estimates into rows, and says which of them deserve care.
func (s *simulation) conclude(timedOut bool) {
	var unseen, missing, unended, unsummed, lopsided, short []*Row
	var surged []*estimate
	tails := s.plan.HeavyTails()
	heavy := make([][]*Row, len(tails))
	for _, i := range s.layout.order[:len(s.estimates)] {
		e, m := &s.estimates[i], &s.layout.measures[i]
		tail := slices.IndexFunc(tails, func(t plan.Drawn) bool { return s.tooHeavy(&t, m) })
		switch {
		case e.unsummed:
			unsummed = append(unsummed, &e.Row)
			continue
		case e.missing && isOfPeriods(e.Metric):
			unended = append(unended, &e.Row)
			continue
		case e.missing:
			missing = append(missing, &e.Row)
			continue
		case e.Kind == Exact:
		case e.unseen.cause != nil:
			surged = append(surged, e)
		case e.Kind == Bound && !s.distrust:
		case s.distrust && e.Method == m.row.Method:
			e.Flag = unreliable
		case tail >= 0:
			e.Flag, heavy[tail] = unreliable, append(heavy[tail], &e.Row)
		case e.Flag == unreliable:
			lopsided = append(lopsided, &e.Row)
		case e.Kind == Estimate && (!s.fixed || s.given.Precision > 0 && !s.recorded) && s.wanting(e) > 1:
			e.Flag, short = imprecise, append(short, &e.Row)
		}
		if e.Kind == Bound {
			unseen = append(unseen, &e.Row)
		}
		if e.Kind == Bound && s.recorded {
			e.Kind, e.Value = Estimate, 0
		}
		s.result.Rows = append(s.result.Rows, e.Row)
	}
	if timedOut {
		s.note(
			fmt.Sprintf(
				"stopped at the time limit of %.10g s, so another run may get further and differ; run.time_limit sets it",
				s.limit.Seconds(),
			),
		)
	}
	if len(unseen) > 0 && s.recorded {
		s.note("0 in this replay, with a bound for other traffic like it: " + listRows(unseen))
	} else if len(unseen) > 0 {
		s.note("never seen, so only bounded: " + listRows(unseen) + "; run longer" + s.otherWays(unseen, false))
	}
	if len(missing) > 0 {
		s.note("left out, with no cell to measure them on: " + listRows(missing))
	}
	if len(unended) > 0 {
		s.note("left out, since no such period ended in the run: " + listRows(unended))
	}
	if len(unsummed) > 0 {
		s.note("left out, since work stored by an earlier version lacks them: " + listRows(unsummed) +
			"; run afresh for them")
	}
	for _, text := range s.layout.notes {
		s.note(text)
	}
	s.warnUnseen(surged)
	for i, rows := range heavy {
		if len(rows) > 0 {
			s.warnHeavy(&tails[i], rows)
		}
	}
	if len(lopsided) > 0 {
		cure := "; the value is this trace's, but another trace may give a very different one"
		if !s.recorded {
			cure = "; run longer" + s.otherWays(lopsided, false)
		}
		s.warn("too few episodes to trust the interval of " + listRows(lopsided) + cure)
	}
	if len(short) > 0 {
		s.warn(fmt.Sprintf("missed the precision of %.3g%%: %s", 100*s.precision, listRows(short)))
	}
}

// listRows names the first few rows, and counts the rest.
func listRows(rows []*Row) string {
	const named = 3
	var names []string
	for _, r := range rows[:min(len(rows), named)] {
		names = append(names, r.Name())
	}
	if len(rows) > named {
		return fmt.Sprintf("%s and %d more", strings.Join(names, ", "), len(rows)-named)
	}
	return strings.Join(names, ", ")
}
