// Package policies holds the rules of a buffer that classes share: who may
// enter, who is pushed out, and who is served next. Simulators and solvers use
// the same rules.
//
// Classes are numbered from 0, the highest.
package policies

// Service is the order in which cells are served.
type Service int

// The orders of service.
const (
	FIFO     Service = iota // in order of arrival
	Priority                // highest class first, in order of arrival within one
	DRR                     // deficit round robin by class (Shreedhar and Varghese)
	WFQ                     // packet-by-packet generalized processor sharing by class (Parekh and Gallager)
)

// String returns the name used in scenarios.
func (s Service) String() string { return nameOf(int(s), "fifo", "priority", "drr", "wfq") }

// Next implements [Scheduler]. It returns -1 for DRR and WFQ, which need the
// parameters of a queue and are carried out by its station, and for a value that is no order of service.
func (s Service) Next(buffer View, _ []float64) int {
	switch s {
	case FIFO:
		return buffer.Oldest()
	case Priority:
		for class := range buffer.Classes() {
			if buffer.Waiting(class) > 0 {
				return class
			}
		}
	}
	return -1
}

// Sharing is the way in which classes divide a buffer. All but Complete take a
// limit per class.
type Sharing int

// The ways of sharing.
const (
	Complete      Sharing = iota // any class may take any place
	Partitioned                  // a class holds at most its limit; the limits fit in the buffer together
	Partial                      // a class enters only while the whole content is below its limit
	MaxLength                    // a class holds at most its limit; the limits may overlap
	MinAllocation                // a class has its limit reserved, and shares the rest
)

// String returns the name used in scenarios.
func (s Sharing) String() string {
	return nameOf(int(s), "complete", "partitioned", "partial", "max-length", "min-allocation")
}

func nameOf(i int, names ...string) string {
	if i < 0 || i >= len(names) {
		return "unknown"
	}
	return names[i]
}
