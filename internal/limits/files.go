package limits

// The limits of a scenario file.
const (
	FileBytes   = 8 << 20
	FileValues  = 500_000 // numbers, texts, lists and tables
	FileKeys    = 200_000 // among them
	Nesting     = 16      // of lists, tables and the parts of a key
	SweepPoints = 100_000
	SweptKeys   = 1_000
	SweepValues = 10_000_000 // values of the scenario, times its points
	Faults      = 100        // reported at once
)

// The limits of a trace, which may have any number of lines.
const (
	TraceLine     = 64 << 10 // bytes
	TraceDisorder = 1 << 22  // lines that are held at once to sort them by time
	TraceRepeats  = 1_000_000_000
	TraceBatch    = 1_000_000 // cells of one line
)

// The limits of a user's own approximations.
const (
	Approximations = 32
	FormulaLength  = 4_000      // characters, of a formula or an entry of let
	FormulaLets    = 200        // entries of let
	FormulaSteps   = 10_000     // numbers, names and operations of a formula and its let
	FormulaWork    = 50_000_000 // steps, times the rows of a point
	FormulaSeconds = 60         // at one point, most of which descriptors take
	ValuesBytes    = 32 << 20   // of a file of values
)
