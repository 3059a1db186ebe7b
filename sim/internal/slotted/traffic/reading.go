package traffic

// Reading is the state of one replication at the end of a slot.
type Reading struct {
	Content float64 // of the first queue
	Offered float64 // cells so far, from any fixed time on
	Excess  float64 // a number for the state of each copy of each source, summed
}

// excessOf returns the excess of the copies that a walk stands for, given that of one copy in each state.
func (m *Model) excessOf(state int, excess []float64) float64 {
	if !m.census {
		return excess[state]
	}
	return float64(float64(m.given.Count-state)*excess[0]) + float64(float64(state)*excess[1])
}

// AddExcess adds to a reading the excess of all copies, given that of one in each state.
func (s *Source) AddExcess(r *Reading, excess []float64) {
	for i := range s.walkers {
		r.Excess += s.model.excessOf(s.walkers[i].state, excess)
	}
	if s.lump == nil {
		return
	}
	for state, copies := range s.lump.copies {
		r.Excess += float64(float64(copies) * excess[state])
	}
}

// Read fills a reading for each lane, but for its content. Each source must have one feed.
func (b *Blocks) Read(excess [][]float64, readings []Reading) {
	clear(readings)
	for source, s := range b.Sources {
		for lane := range readings {
			readings[lane].Offered += float64(s.Offered.Lane(lane))
		}
		for i := range s.walkers {
			w := &s.walkers[i]
			states := w.table.StateField().Mask
			for lane, outcome := range w.last[:len(readings)] {
				readings[lane].Excess += s.model.excessOf(int(outcome&states), excess[source])
			}
		}
		for lane, single := range s.singles[:min(len(s.singles), len(readings))] {
			single.AddExcess(&readings[lane], excess[source])
		}
	}
}
