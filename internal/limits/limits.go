// Package limits states how large a scenario may be. Each limit lies well above
// real use, and lets a mistyped number be refused before it takes memory or time.
package limits

// The limits of a model.
const (
	Classes      = 16
	Queues       = 10_000
	Sources      = 10_000
	Copies       = 100_000   // of one source
	AllCopies    = 1_000_000 // of all sources together
	SourceStates = 256       // of one copy
	Batch        = 10_000    // cells from one copy in one slot or arrival
	MatrixCells  = 8_000_000 // entries in the matrices of all sources together
	Capacity     = 10_000_000
	Bytes        = 1e15      // of a capacity or a limit that counts sizes
	Sizes        = 10_000    // entries in a table of sizes
	Servers      = 1_000_000 // of one queue, unless they are unlimited
	Ports        = 100_000   // copies of all queues together
	SlotRate     = 1_000_000 // cells served in a slot
	MeasureList  = 1_000     // entries in one list of [measure]
	Moment       = 8         // highest order
	AutoPaths    = 64        // paths reported without being listed
	Rows         = 500_000   // result rows of one point
	NameLength   = 100       // characters
	Replications = 1_000_000_000
	Length       = 1e15 // of a replication, a warm-up or a transient
)

// The limits of a solver, whose states are bounded through the time and memory that they take.
const (
	SolverSeconds       = 30   // of a solver that runs by default
	ChosenSolverSeconds = 3600 // of one that the user names
	SolverBytes         = 4e9
)

// ShardBytes bounds one shard file.
const ShardBytes = 256 << 20
