package policies

// PoolPushOut is what a pool does for a newcomer that does not fit.
type PoolPushOut int

// The ways of making room in a pool.
const (
	NoPushOut PoolPushOut = iota
	Longest               // the longest queue loses its last waiting packet, unless it would not be longer than the newcomer's
)

// String returns the name used in scenarios.
func (p PoolPushOut) String() string { return nameOf(int(p), "none", "longest") }

// PoolView is what a rule may see of a pool. Room is in packets or sizes, as the pool's capacity is.
// Its queues are numbered from 0, copy by copy, each after those that feed it and otherwise in the model's order.
type PoolView interface {
	Free() float64
	Queues() int
	Queue(queue int) View
	// InPool returns the room that a queue takes in the pool, beyond its reserved room.
	InPool(queue int) float64
}

// PoolRule sees each newcomer that needs room in a pool, after the rules of its queue and
// before those of the pool. Simulators share the rule, so it must keep no state.
type PoolRule interface {
	Admit(pool PoolView, queue, class int, size float64) PoolDecision
}

// PoolDecision is the answer of a [PoolRule]. The zero value leaves the newcomer to the pool's own rules.
type PoolDecision struct {
	Drop float64 // the probability that the newcomer is lost at once
	// Victims are queues that each lose their last waiting packet unless it is, once for each time that they are listed.
	Victims []int
}
