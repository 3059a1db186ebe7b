package sim

import (
	"cmp"
	"math"
	"time"

	"github.com/burstq/burstq/internal/plan"
)

// The defaults of a Run.
const (
	defaultSeed         = 1
	defaultReplications = 64
	defaultPrecision    = 0.02
	defaultConfidence   = 0.95
	defaultLimit        = 10 * time.Second
	defaultRareLimit    = 120 * time.Second
)

// settings is a Run with its defaults filled in.
type settings struct {
	given        Run
	seed         uint64
	fixed        bool
	recorded     bool // a source is a recording, which is replayed once
	certain      bool // and nothing is left to chance, so that the rows are facts
	rare         bool
	replications int // of a fixed run
	precision    float64
	confidence   float64
	limit        time.Duration // 0 for none
}

func settle(r Run, p *plan.Plan) settings {
	s := settings{
		given: r, seed: defaultSeed, rare: r.Rare,
		recorded:     !math.IsInf(p.Recorded(), 1) && !p.Transient(),
		replications: cmp.Or(r.Replications, defaultReplications),
		precision:    cmp.Or(r.Precision, defaultPrecision),
		confidence:   cmp.Or(r.Confidence, defaultConfidence),
		limit:        time.Duration(r.TimeLimit * float64(time.Second)),
	}
	s.certain = p.Certain()
	s.fixed = r.Length > 0 || r.Replications > 0 || s.recorded || s.certain
	if r.Seed != nil {
		s.seed = *r.Seed
	}
	if s.recorded || s.certain {
		s.replications = 1
	}
	switch {
	case s.limit > 0:
	case s.rare:
		s.limit = defaultRareLimit
	case !s.fixed:
		s.limit = defaultLimit
	}
	return s
}
