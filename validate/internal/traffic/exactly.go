package traffic

// HasCycles reports whether the output alternates between idle slots and busy periods of single
// cells. [Solution.Departing] is then exact at any size, and otherwise may rest on a reduced input.
func (s *Solution) HasCycles() bool { return s.factored != nil }
