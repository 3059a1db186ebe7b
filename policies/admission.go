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
	lack, allowed := shortfall(a, class, 1, held, total)
	if !allowed || lack <= 0 {
		return -1, allowed
	}
	for c := len(held) - 1; c > class && a.PushOut != nil; c-- {
		kept := a.Reserved(c)
		if c == inService {
			kept = max(kept, 1)
		}
		if held[c] > kept {
			return c, true
		}
	}
	return -1, false
}

// Shortfall returns the room that a newcomer of some size lacks, which is at most 0 if it
// fits, and whether the limit of its class allows it in. used is the room that each class takes.
func (a *Admission) Shortfall(class int, size float64, used []float64, total float64) (lack float64, allowed bool) {
	return shortfall(a, class, size, used, total)
}

// shortfall is the one statement of what each way of sharing means.
func shortfall[T int | float64](a *Admission, class int, size T, used []T, total T) (lack T, allowed bool) {
	allowed = true
	switch a.Sharing {
	case Complete:
	case Partitioned, MaxLength:
		allowed = a.Limits[class] < 0 || used[class]+size <= T(a.Limits[class])
	case Partial:
		allowed = a.Limits[class] < 0 || total+size <= T(a.Limits[class])
	case MinAllocation:
		for c, n := range used {
			if c != class {
				total += max(T(a.Limits[c])-n, 0)
			}
		}
	}
	return total + size - T(a.Room), allowed
}

// Reserved returns the room that is kept for a class, and from which it is never pushed out.
func (a *Admission) Reserved(class int) int {
	if a.Sharing != MinAllocation {
		return 0
	}
	return max(a.Limits[class], 0)
}

// Most returns the most room that a class can take, which is what it takes when it is alone.
func (a *Admission) Most(class int) int {
	most := a.Room
	for c, limit := range a.Limits {
		if c != class {
			most -= a.Reserved(c)
		} else if limit >= 0 && a.Sharing != Complete && a.Sharing != MinAllocation {
			most = min(most, limit)
		}
	}
	return most
}
