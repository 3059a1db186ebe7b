package policies

// Admission decides the fate of a cell that is offered to a buffer.
type Admission struct {
	Room    int // places; math.MaxInt if unlimited
	Sharing Sharing
	Limits  []int   // per class, negative for none; unused under Complete
	PushOut PushOut // nil for none
}

// Offer decides on a newcomer of the given class. held counts the cells of each
// class and total is its sum. inService is the class of a cell that cannot be
// pushed out, or -1.
//
// If ok, the newcomer joins the tail, after a cell of class victim has been
// pushed out unless victim is -1. Otherwise the newcomer is lost.
func (a *Admission) Offer(class int, held []int, total, inService int) (victim int, ok bool) {
	taken := total
	switch a.Sharing {
	case Complete:
	case Partitioned, MaxLength:
		if limit := a.Limits[class]; limit >= 0 && held[class] >= limit {
			return -1, false
		}
	case Partial:
		if limit := a.Limits[class]; limit >= 0 && total >= limit {
			return -1, false
		}
	case MinAllocation:
		for c, n := range held {
			if c != class {
				taken += max(a.Limits[c]-n, 0)
			}
		}
	}
	if taken < a.Room {
		return -1, true
	}
	if a.PushOut == nil {
		return -1, false
	}
	for c := len(held) - 1; c > class; c-- {
		kept := 0
		if c == inService {
			kept = 1
		}
		if a.Sharing == MinAllocation {
			kept = max(kept, a.Limits[c])
		}
		if held[c] > kept {
			return c, true
		}
	}
	return -1, false
}
