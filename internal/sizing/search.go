package sizing

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"sort"
	"strconv"
	"strings"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/scenarios"
	"github.com/burstq/burstq/sim"
)

// Question asks for the smallest or largest value of a key that meets all targets.
// Each target's measure must move one way as the key grows.
type Question struct {
	Scenario *scenarios.Scenario // of one point
	Key      string
	Targets  []Target
	Largest  bool
	From, To *float64 // the range to search; nil for the default
	Workers  int
	Watch    func(*Trial) // if set, is told of each value tried
}

// Outcome is the answer to a Question.
type Outcome struct {
	Best *Trial   // nil if no value meets the targets
	Show []*Trial // the values on both sides of the boundary, or the nearest miss
	Text string
}

// SeeksLargest reports whether more of a key is harder on the targets, as with a
// source's load or count, rather than easier, as with a queue's capacity or rate.
func SeeksLargest(key string) bool {
	return strings.HasPrefix(key, "source.") && !strings.HasSuffix(key, ".mean_off")
}

const (
	reach          = 1 << 17 // the default range goes this many times beyond the scenario's own value, either way
	exactDigits    = 5       // of a value that is not whole
	simulateDigits = 3
)

type search struct {
	Question
	whole       bool    // the key takes whole numbers
	own         float64 // the scenario's value, or else 1
	least, most float64
	all         []int // the numbers of the targets
	tried       map[float64]*Trial
	confidence  float64 // once anything has been simulated
}

// Find answers a question. It steps by doubling to a value on each side of the boundary, and then bisects.
func Find(ctx context.Context, q Question) (Outcome, error) {
	q.Targets = slices.Clone(q.Targets)
	s := &search{Question: q, tried: map[float64]*Trial{}}
	if err := s.prepare(); err != nil {
		return Outcome{}, err
	}
	start, binding, err := s.begin(ctx)
	if err != nil {
		return Outcome{}, err
	}
	good, poor, err := s.bracket(ctx, start, binding)
	for err == nil && good != nil && poor != nil {
		value, ok := s.between(good, poor)
		if !ok {
			break
		}
		var t *Trial
		if t, err = s.try(ctx, value); err == nil && t.meets(binding) {
			good = t
		} else if err == nil {
			poor = t
		}
	}
	return s.conclude(good, poor, err == nil), err
}

// prepare checks the question, and finds out what values the key takes.
func (s *search) prepare() error {
	base := s.Scenario.Points[0].Model
	var faults bad.List
	for i := range s.Targets {
		if err := s.Targets[i].resolve(&base); err != nil {
			faults = append(faults, err)
		}
		s.all = append(s.all, i)
	}
	if faults != nil {
		return faults.Err()
	}
	if !strings.HasPrefix(s.Key, "source.") && !strings.HasPrefix(s.Key, "queue.") || strings.Contains(s.Key, "=") {
		return bad.Key("--vary", fmt.Sprintf("is %q; name a number of a queue or a source, such as queue.port.capacity", s.Key))
	}
	name := s.Key[strings.LastIndex(s.Key, ".")+1:]
	s.whole = name == "count" || name == "start_on" || name == "phases" || strings.Contains(s.Key, ".limits.") ||
		strings.HasPrefix(s.Key, "queue.") && (base.Time != sim.Fluid && (name == "capacity" || name == "start_content") || base.Time == sim.Slotted && name == "rate")
	s.own = ownValue(s.Scenario, s.Key)
	s.least, s.most = s.round(s.own/reach, exactDigits), s.round(s.own*reach, exactDigits)
	if s.From != nil {
		s.least = *s.From
	}
	if s.To != nil {
		s.most = *s.To
	}
	if s.whole {
		s.least, s.most = math.Ceil(s.least), math.Floor(s.most)
	}
	if faults.Range("--from", s.least, 0, math.Inf(1)) {
		faults.Range("--to", s.most, s.least, math.Inf(1))
	}
	if faults != nil {
		return faults.Err()
	}
	if _, err := s.model(s.own); err != nil && s.From == nil && s.To == nil && !strings.Contains(err.Error(), "grows without end") {
		return err
	}
	s.own = min(max(s.own, s.least), s.most)
	return nil
}

// ownValue returns the number that a scenario gives a key, or 1.
func ownValue(scenario *scenarios.Scenario, key string) float64 {
	value, _ := json.Marshal(scenario) // on an error nothing is found below
	for part := range strings.SplitSeq(key, ".") {
		var table map[string]json.RawMessage
		_ = json.Unmarshal(value, &table)
		value = table[part]
	}
	if v, err := strconv.ParseFloat(string(value), 64); err == nil && v > 0 {
		return v
	}
	return 1
}

// begin returns the first trial, and the targets that set the boundary. The others
// pull the opposite way, as a limit on delay does against a larger buffer, and are only checked at the end.
func (s *search) begin(ctx context.Context) (start *Trial, binding []int, err error) {
	if s.Largest {
		binding = slices.DeleteFunc(slices.Clone(s.all), func(i int) bool { return !s.Targets[i].atMost })
		start, err = s.try(ctx, s.own)
		return start, binding, err
	}
	// Small values are the cheap ones to answer. What they miss is what asks for more.
	first := s.least
	if s.whole {
		first = s.leastValid()
	}
	if !s.whole && !strings.HasSuffix(s.Key, ".capacity") {
		start, err = s.try(ctx, s.own) // more of a rate helps every target
		return start, s.all, err
	}
	if start, err = s.try(ctx, first); err != nil {
		return nil, nil, err
	}
	return start, start.failing(s.all), nil
}

// leastValid returns the least whole value of the range that gives a model, as
// far as the scenario's own value shows one: a capacity must hold its limits, and a rate its load.
func (s *search) leastValid() float64 {
	valid := func(above int) bool { _, err := s.model(s.least + float64(above)); return err == nil }
	span := int(s.own - s.least)
	if !valid(span) {
		return s.least
	}
	return s.least + float64(sort.Search(span, valid))
}

// bracket steps from start to the first value on the other side of the boundary.
// One of the two trials is nil if the range ends first.
func (s *search) bracket(ctx context.Context, start *Trial, binding []int) (good, poor *Trial, err error) {
	passes := start.meets(binding)
	up := passes == s.Largest
	trail := []*Trial{start}
	for {
		last := trail[len(trail)-1]
		if passes {
			good = last
		} else {
			poor = last
		}
		value := s.step(last.Value, up)
		if value == last.Value || !passes && s.hopeless(trail, binding) {
			return good, poor, nil
		}
		t, err := s.try(ctx, value)
		switch {
		case err != nil:
			return good, poor, err
		case passes && !t.meets(binding):
			return good, t, nil
		case !passes && t.meets(binding):
			return t, poor, nil
		case t.Refusal != nil && last.Refusal == nil:
			return good, poor, nil
		}
		trail = append(trail, t)
	}
}

// step doubles or halves a value, within the range.
func (s *search) step(value float64, up bool) float64 {
	switch {
	case !up && s.whole:
		value = math.Floor(value / 2)
	case !up && value <= s.own/reach:
		value = s.least
	case !up:
		value = s.round(value/2, simulateDigits)
	case s.whole:
		value = max(2*value, 1)
	default:
		value = s.round(max(2*value, s.own/16), simulateDigits)
	}
	return min(max(value, s.least), s.most)
}

// hopeless reports whether a missed target has levelled off short of its limit:
// twice running, a step gained less than half as much as the one before, and
// several more such gains would not do. A plateau that ends in a drop has growing gains.
func (s *search) hopeless(trail []*Trial, binding []int) bool {
	const steps, allowance = 4, 20
	if len(trail) < 2*steps || trail[len(trail)-steps].Refusal != nil {
		return false
	}
	trail = trail[len(trail)-steps:]
	return slices.ContainsFunc(trail[steps-1].failing(binding), func(i int) bool {
		row := func(k int) *sim.Row { return &trail[k].Result.Rows[i] }
		gain := func(k int) float64 { return math.Abs(row(k).Value - row(k-1).Value) }
		for k := range steps {
			if row(k).Kind != sim.Exact {
				return false
			}
		}
		dust := 1e-12 * row(3).Value
		return gain(2) <= 0.6*gain(1)+dust && gain(3) <= 0.6*gain(2)+dust && allowance*gain(3) < math.Abs(row(3).Value-s.Targets[i].limit)
	})
}

// between returns a value between two trials, unless they are as close as is worth telling apart.
func (s *search) between(a, b *Trial) (value float64, ok bool) {
	digits := exactDigits
	if a.simulated || b.simulated {
		digits = simulateDigits
	}
	value = s.round((a.Value+b.Value)/2, digits)
	return value, min(a.Value, b.Value) < value && value < max(a.Value, b.Value) && (s.whole || value > s.own/reach)
}

func (s *search) round(v float64, digits int) float64 {
	if s.whole {
		return math.Floor(v)
	}
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(v, 'g', digits, 64), 64)
	return rounded
}
