package traffic

import "slices"

// State returns that of a source of one copy.
func (s *Source) State() int {
	switch {
	case s.lump != nil:
		return slices.Index(s.lump.copies, 1)
	case len(s.walkers) > 0:
		return s.walkers[0].state
	}
	return 0
}

// Paused reports whether a generator began a period in the slot of the last Advance.
func (s *Source) Paused() bool { return s.replay.paused }
