package sources

// Size is the distribution of the sizes of a source's packets. A size is drawn once,
// and kept along the route. The zero value gives every packet the size 1.
type Size struct {
	Values  []float64 // above 0
	Weights []float64 // one for each value, of which only the ratios matter; nil weighs them alike
}

// IMIX returns the simple Internet mix: 64, 576 and 1,500 bytes as 7:4:1.
func IMIX() Size { return Size{Values: []float64{64, 576, 1500}, Weights: []float64{7, 4, 1}} }

// Policer is a token bucket for each copy of a source, full at the start. A packet
// conforms if the tokens cover its size, and only then takes them.
type Policer struct {
	Rate, Burst float64 // tokens gained in a unit of time, and the most that are kept
	// Excess is the class of the packets that do not conform. If it is empty, they are lost before the first queue.
	Excess string
	// PerPacket lets each packet cost one token, whatever its size.
	PerPacket bool
}

// Scatter is the way in which a source reaches the copies of the queue that it enters.
type Scatter int

// The ways of reaching the copies of a queue.
const (
	Unscattered    Scatter = iota // each copy of the queue has its own copies of the source
	ScatterPackets                // all share the source, and each packet draws its copy
	ScatterBursts                 // the same, but a copy of the source draws anew only after a silence
)

// String returns the name used in scenarios.
func (s Scatter) String() string {
	names := [...]string{"none", "packets", "bursts"}
	if s < 0 || int(s) >= len(names) {
		return "unknown"
	}
	return names[s]
}

// Recorded is a [Replay] whose arrivals may carry their own sizes and classes, as those of a capture do.
type Recorded interface {
	Replay
	// Packets sums up what they carry, in slotted or continuous time. If it is
	// anything, the Replay to use is the one in the answer.
	Packets(slotted bool) (Packets, error)
}

// Packets sums up the sizes and classes of a [Recorded] source.
type Packets struct {
	// Replay yields them, through cursors that are each a [PacketCursor]. It is nil if they carry neither.
	Replay Replay
	// Size is the distribution of their sizes, with their true mean and their
	// largest. It may lump sizes that are close. It is zero if they carry none.
	Size Size
	// Classes lists the names of the classes that they carry, or none, and Shares holds the share of each.
	Classes []string
	Shares  []float64
}

// PacketCursor is the [Cursor] of a source whose arrivals carry sizes or classes.
type PacketCursor interface {
	Cursor
	// Packet returns the size of each packet of the latest batch, and the place of their class in
	// Packets.Classes. Either means nothing if the source does not carry it.
	Packet() (size float64, class int)
}
