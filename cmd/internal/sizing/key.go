package sizing

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/burstq/burstq/cmd/internal/render/stored"
	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/rowname"
	"github.com/burstq/burstq/internal/units"
	"github.com/burstq/burstq/scenarios"
	"github.com/burstq/burstq/sim"
)

func (s *search) checkTargets() error {
	var faults bad.List
	for i := range s.Targets {
		if err := s.Targets[i].resolve(&s.Scenario.Points[0].Model); err != nil {
			faults = append(faults, err)
		}
		s.all = append(s.all, i)
	}
	group, _, _ := strings.Cut(s.Key, ".")
	if faults == nil && (!slices.Contains([]string{"source", "queue", "pool"}, group) || strings.Contains(s.Key, "=")) {
		faults.Add("--vary", fmt.Sprintf(
			"is %q; name a number of a queue, a source or a pool, such as queue.port.capacity", s.Key,
		))
	}
	return faults.Err()
}

// chooseUnit finds the unit that the key's values take, and returns a value that gives a model. The unit is that
// of the range, or of the scenario's own value. Without either, it is the first that the scenario accepts.
func (s *search) chooseUnit() (value float64, err error) {
	own, given := ownValue(s.Scenario, s.Key)
	choices := []units.Unit{own.Unit}
	switch model := &s.Scenario.Points[0].Model; {
	case s.From != nil && s.From.Unit != units.None:
		choices = []units.Unit{s.From.Unit}
	case s.To != nil && s.To.Unit != units.None:
		choices = []units.Unit{s.To.Unit}
	case given || model.Units.Time == 0:
	case model.Time == sim.Slotted:
		choices = []units.Unit{units.None, units.BytesPerSecond, units.Seconds}
	default:
		choices = []units.Unit{units.Bytes, units.None, units.Seconds}
	}
	for _, s.unit = range choices {
		s.own = 1
		if own.Unit == s.unit {
			s.own = own.Value
		}
		if err := s.setRange(); err != nil {
			return 0, err
		}
		var refusal error
		if value, refusal = s.start(); refusal == nil {
			return value, nil
		}
		err = cmp.Or(err, refusal)
	}
	return 0, err
}

// setRange finds out what values the key takes.
func (s *search) setRange() error {
	time, name := s.Scenario.Points[0].Model.Time, s.Key[strings.LastIndex(s.Key, ".")+1:]
	counts := []string{"count", "start_on", "phases", "servers", "fan_in", "minisources", "reserved"}
	if time != sim.Fluid {
		counts = append(counts, "capacity", "start_content")
	}
	if time == sim.Slotted && s.unit == units.None && strings.HasPrefix(s.Key, sim.PlaceQueue) {
		counts = append(counts, "rate", "latency", "quantum")
	}
	s.whole = slices.Contains(counts, name) || strings.Contains(s.Key, ".limits.")
	s.least, s.most = 0, s.round(s.own*reach, exactDigits)
	var faults bad.List
	for _, end := range []struct {
		flag  string
		given *units.Quantity
		into  *float64
	}{{"--from", s.From, &s.least}, {"--to", s.To, &s.most}} {
		if end.given == nil {
			continue
		}
		if err := rowname.CheckUnit("value", *end.given, string(s.unit)); err != nil && s.unit != units.Packets {
			faults.Add(end.flag, err.Error())
		}
		*end.into = end.given.Value
	}
	if s.whole {
		s.least, s.most = math.Ceil(s.least), math.Floor(s.most)
	}
	if faults == nil && faults.Range("--from", s.least, 0, math.Inf(1)) {
		faults.Range("--to", s.most, s.least, math.Inf(1))
	}
	s.own = min(max(s.own, s.least), s.most)
	return faults.Err()
}

// ownValue returns the quantity that a scenario gives a key, or 1.
func ownValue(scenario *scenarios.Scenario, key string) (q units.Quantity, given bool) {
	value, _ := json.Marshal(scenario) // on an error nothing is found below
	q, err := units.Parse(stored.Read(value).Get(strings.Split(key, ".")...).Text())
	if err != nil || q.Value <= 0 {
		return units.Quantity{Value: 1, Unit: q.Unit}, q.Unit != units.None
	}
	return q, true
}

// show writes a value of the key.
func (s *search) show(value float64) string {
	return units.Quantity{Value: value, Unit: s.unit}.Format(10)
}
