package tracked

// observe adds the block's arrivals to the changes that losses and departures
// have made, and counts the contents that follow.
func (g *Group) observe(s *station, l *line, from int) {
	addChanges(g.changes, l.class[from:], l.turn[from:l.tail], s, s.gate+l.now+1)
	totals := g.counts[:g.slots]
	clear(totals)
	for c := range g.classes {
		contents, kind := g.contentsOf(c), &l.byKind[c]
		kind.content = accumulate(contents, totals, kind.content)
		g.countLevels(kind, contents)
	}
	if g.classes > 1 {
		g.countLevels(&l.byKind[g.classes], totals)
	}
	if g.plan.Measure.CrossMoment {
		low, cross := g.contentsOf(1), l.cross
		for t, high := range g.contentsOf(0) {
			cross += float64(float64(high) * float64(low[t]))
		}
		l.cross = cross
	}
	clear(g.changes)
}

// change returns the index in Group.changes of a class and a slot of the block.
func change(class uint8, slot int32) int { return int(class)*longestBlock + int(slot) }

func (g *Group) contentsOf(class int) []int32 { return g.changes[class*longestBlock:][:g.slots] }

//go:noinline
func addChanges(changes []int32, classes []uint8, turns []int32, s *station, first int32) {
	classes = classes[:len(turns)]
	for i, turn := range turns {
		changes[change(classes[i], s.slots(turn)-first)]++
	}
}

// accumulate turns changes into contents, adds these to totals, and returns the last.
//
//go:noinline
func accumulate(changes, totals []int32, content int32) int32 {
	totals = totals[:len(changes)]
	for t, c := range changes {
		content += c
		changes[t] = content
		totals[t] += content
	}
	return content
}

func (g *Group) countLevels(kind *classSum, contents []int32) {
	if g.tallies != nil {
		kind.levels.AddEach(contents)
	}
}
