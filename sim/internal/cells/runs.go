package cells

// lossRuns counts runs of lost cells in their order of arrival, although a
// victim is lost long after the cells behind it have come. Each held cell knows
// its two neighbours in that order, or their fates. A loss starts a run if
// neither neighbour is lost, and joins two runs if both are. So memory follows
// the content, however long a cell waits.
type lossRuns struct {
	links [][2]link // by tag: in the order of the cell's class, and of all cells
	free  []int32
	last  []int32 // the latest arrival of each class, and then of all
}

// link names a cell's neighbours: by their tags while they are held, and then by their fates.
type link struct{ before, after int32 }

const (
	notLost = -1 // served, or not yet come
	lost    = -2
)

func newLossRuns(classes int) *lossRuns { return &lossRuns{last: make([]int32, classes+1)} }

func (r *lossRuns) reset() {
	r.links, r.free = r.links[:0], r.free[:0]
	for i := range r.last {
		r.last[i] = notLost
	}
}

// latest returns where the latest arrivals of a cell's two orders are kept.
func (r *lossRuns) latest(class int32) [2]*int32 {
	return [2]*int32{&r.last[class], &r.last[len(r.last)-1]}
}

// arrive returns the tag of a new cell.
func (r *lossRuns) arrive(class int32) int32 {
	tag := int32(len(r.links))
	if n := len(r.free); n > 0 {
		tag, r.free = r.free[n-1], r.free[:n-1]
	} else {
		r.links = append(r.links, [2]link{})
	}
	for order, last := range r.latest(class) {
		r.links[tag][order] = link{*last, notLost}
		if *last >= 0 {
			r.links[*last][order].after = tag
		}
		*last = tag
	}
	return tag
}

// settle records the fate of a cell, and returns the change in the number of runs.
func (r *lossRuns) settle(tag, class int32, isLost bool) (ofClass, ofAll float64) {
	fate, change := int32(notLost), [2]float64{}
	if isLost {
		fate, change = lost, [2]float64{1, 1}
	}
	for order, last := range r.latest(class) {
		l := r.links[tag][order]
		if l.before >= 0 {
			r.links[l.before][order].after = fate
		} else if isLost && l.before == lost {
			change[order]--
		}
		if l.after >= 0 {
			r.links[l.after][order].before = fate
		} else if isLost && l.after == lost {
			change[order]--
		}
		if *last == tag {
			*last = fate
		}
	}
	r.free = append(r.free, tag)
	return change[0], change[1]
}
