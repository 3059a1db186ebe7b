package policies

// View is what a rule may see of a buffer. A packet is named by its class and its rank
// among the waiting packets of that class, from 0 for the one that came first.
type View interface {
	Classes() int
	// Held counts the packets of a class, those in service included, and Backlog sums their sizes.
	Held(class int) int
	Backlog(class int) float64
	Waiting(class int) int
	// Oldest returns the class of the packet that has waited longest, or -1 if none waits.
	Oldest() int
	Size(class, rank int) float64
	// Age is the time that a packet has waited. A rule that reads it has no exact chain.
	Age(class, rank int) float64
}

// Scheduler chooses the class whose first waiting packet is served next.
//
// A scheduler of your own works in simulation, in rare-event simulation and in the pattern
// chain. These copy buffers and share the rule, so it must keep no state but its memory: see [Stateful].
type Scheduler interface {
	// Next returns a class that has a waiting packet. There is always one.
	Next(buffer View, memory []float64) int
}

// Admitter sees each newcomer before the buffer's own rules do. It works wherever a
// [Scheduler] does, and must likewise keep no state but its memory.
type Admitter interface {
	Admit(buffer View, memory []float64, class int, size float64) Decision
}

// Decision is the answer of an [Admitter]. The zero value leaves the newcomer to the buffer's own rules.
type Decision struct {
	Drop    float64  // the probability that the newcomer is lost at once
	Victims []Victim // pushed out unless it is; the newcomer must then still fit
}

// Victim is a waiting packet, by its class and rank before any is pushed out.
type Victim struct{ Class, Rank int }

// Stateful is a [Scheduler] or an [Admitter] with a memory. Each buffer keeps that
// many numbers for it, which start at 0 and which the rule may change.
type Stateful interface {
	Memory(classes int) int
}
