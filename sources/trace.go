package sources

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/limits"
	"github.com/burstq/burstq/internal/trace"
)

// TraceValues is the meaning of the main column of a [Trace].
type TraceValues int

// The meanings of the main column.
const (
	Counts     TraceValues = iota // cells in consecutive intervals of one unit of time, a line each
	Gaps                          // the time since the line before
	Timestamps                    // times in any order: numbers, or dates and times of day, which count in seconds
)

// String returns the name used in scenarios.
func (v TraceValues) String() string {
	names := [...]string{"counts", "gaps", "timestamps"}
	if v < 0 || int(v) >= len(names) {
		return "unknown"
	}
	return names[v]
}

// Trace replays recorded traffic from a packet capture (pcap or pcapng) or a text file: a table, JSON Lines,
// the text of tcpdump or tshark, or a web server's log. The file may be packed with gzip, zstd, bzip2 or zip.
// It is streamed, so memory does not grow with its length.
//
// Titles, a header and comments are stepped over. The separator and the decimal
// mark are taken from the file; where it leaves them open, the error says so.
type Trace struct {
	File   string
	Values TraceValues // a capture needs none
	// Column is the main column, by its name in the header or its number from 1.
	// It may be empty if the file has only one.
	Column string
	// SizeColumn, if set, holds the size of each arrival; otherwise each is one cell.
	SizeColumn string
	// CellSize cuts sizes, or counts, into cells, rounding up on each line.
	// Without it, in continuous time, each size makes one packet.
	CellSize float64
	// Spread spaces a line's cells evenly up to the next line's time; otherwise they come as one batch.
	Spread bool
	// Slot is the model's unit of time, in the trace's; 0 means 1.
	Slot float64
	// Load, if above 0, chooses the Slot that gives this many cells per unit time.
	Load float64

	Separator string // such as "," or "tab"; empty takes it from the file
	Decimal   string // "." or ","; empty takes it from the file
	Skip      int    // lines to leave out at the top, for a title that looks like data
	DateOrder string // "dmy", "mdy" or "ymd"; empty takes it from the file
	// TimeUnit is that of the numbers in the main column: ns, us, ms, s, min, h or d. They then count in seconds.
	TimeUnit string
	// SizeUnit is that of the sizes: b, B, kB, KiB, MB or MiB. They then count in bytes.
	SizeUnit string

	// Interface selects the packets of one interface of a capture, by its name or its number from 0.
	// Empty and "all" both take all, the first with a warning if there are several.
	Interface string
	// Filter selects packets as tcpdump does, such as "udp and dst net 192.0.2.0/24".
	Filter string
	// MTU is that of the link; 0 means 1500. Frames far above it bring a warning.
	MTU float64

	// ClassColumn is the column that gives each line its class. ClassFrom is the
	// field that does so in a capture: "dscp" or "vlan-priority".
	ClassColumn, ClassFrom string
	// ClassOf holds the class of each of their values, and under "other" that of the rest.
	// A DSCP may be named, as EF or AF41. Without it, a column holds the names of classes.
	ClassOf *ClassTable

	// FlowColumn is the column that names the flow of each line, for [Trace.Flows].
	FlowColumn string

	// Clock names the clock of the timestamps. Traces with the same one begin and end together, and keep
	// their distances in time. Without one, a trace begins at time 0.
	Clock string
	// Repeat is how often the trace is played; 0 means once, and math.Inf(1) as long as the other recordings last.
	Repeat float64

	among alignment
	whole bool // a size makes one packet, and needs no CellSize
}

// Kind implements [Process].
func (Trace) Kind() string { return "trace" }

// Extent implements [Replay]. The first call reads and checks the whole file;
// later ones, and all replays, use that pass for as long as the file stays the same.
func (s Trace) Extent() (load, duration float64, err error) {
	summary, playing, err := s.play()
	if err != nil {
		return 0, 0, err
	}
	load = float64(summary.Cells) / trace.Scale(playing.Period, playing.Slot)
	return load, trace.Scale(playing.Until, playing.Slot), nil
}

// Open implements [Replay].
func (s Trace) Open(rand.Source) (Cursor, error) {
	summary, playing, err := s.play()
	if err != nil {
		return nil, err
	}
	cursor, err := summary.Open(playing)
	if err != nil {
		return nil, err
	}
	return cursor, nil
}

// Warnings returns the reasons to doubt what was read, such as a capture that is cut off.
func (s Trace) Warnings() (warnings []string) {
	if summary, err := s.scan(); err == nil {
		for _, text := range summary.Warnings {
			warnings = append(warnings, "the trace "+text)
		}
	}
	return warnings
}

var (
	dateOrders = map[string]trace.DateOrder{"dmy": trace.DayFirst, "mdy": trace.MonthFirst, "ymd": trace.YearFirst}
	timeUnits  = map[string]float64{"ns": 1e-9, "us": 1e-6, "µs": 1e-6, "ms": 1e-3, "s": 1, "min": 60, "h": 3600, "d": 86400}
	sizeUnits  = map[string]float64{
		"b": 0.125, "bit": 0.125, "B": 1, "byte": 1, "kB": 1e3, "KiB": 1 << 10, "MB": 1e6, "MiB": 1 << 20,
	}
)

// lookUp returns the meaning of a key's word, or zero if there is none.
func lookUp[T any](faults *bad.List, key, word string, meanings map[string]T) T {
	meaning, known := meanings[word]
	if !known && word != "" {
		words := strings.Join(slices.Sorted(maps.Keys(meanings)), ", ")
		faults.Add(key, strconv.Quote(word)+" is not known; choose from "+words)
	}
	return meaning
}

// scan reads the file, or finds what was read.
func (s Trace) scan() (*trace.Summary, error) {
	var faults bad.List
	format := trace.Format{
		File: s.File, Values: trace.Values(s.Values), Column: s.Column, SizeColumn: s.SizeColumn,
		CellSize: s.CellSize, Separator: s.Separator, Decimal: s.Decimal, Skip: s.Skip,
		Interface: s.Interface, Filter: s.Filter, MTU: s.MTU, ClassColumn: s.ClassColumn, FlowColumn: s.FlowColumn,
		ClassFrom: lookUp(&faults, "class_from", s.ClassFrom, classFields),
		DateOrder: lookUp(&faults, "date_order", s.DateOrder, dateOrders),
		TimeUnit:  lookUp(&faults, "time_unit", s.TimeUnit, timeUnits),
		SizeUnit:  lookUp(&faults, "size_unit", s.SizeUnit, sizeUnits),
	}
	if faults != nil {
		return nil, faults.Err()
	}
	summary, err := trace.Scan(format)
	if err != nil {
		return nil, err
	}
	if s.SizeUnit != "" && !summary.Sized {
		faults.Add("size_unit", "is given, but no column holds sizes; name the size column too")
	}
	if named := timeUnits[summary.TimeUnit]; named != 0 && format.TimeUnit != 0 && named != format.TimeUnit {
		faults.Add("time_unit", fmt.Sprintf("is %s, but the column's name says %s; set it to that", s.TimeUnit, summary.TimeUnit))
	}
	return summary, faults.Err()
}

// play returns what was read, and how to replay it.
func (s Trace) play() (*trace.Summary, trace.Playing, error) {
	faults := s.check()
	summary, err := s.scan()
	if err != nil {
		faults = append(faults, err)
	}
	if faults != nil {
		return nil, trace.Playing{}, faults.Err()
	}
	p := trace.Playing{Slot: cmp.Or(s.Slot, 1), Spread: s.Spread, Delay: s.among.delay}
	p.Period = cmp.Or(s.among.period, summary.Duration)
	key := "slot"
	if s.Load != 0 {
		if summary.Cells == 0 {
			return nil, p, bad.Key("load", "cannot be reached, since the trace holds no cells; choose the column that holds them")
		}
		key, p.Slot = "load", s.Load*summary.Duration/float64(summary.Cells)
	}
	p.Until = p.Period * max(s.Repeat, 1)
	if math.IsInf(s.Repeat, 1) {
		p.Until = s.among.until * p.Slot
	}
	switch covered := p.Until / p.Slot; {
	case covered > limits.Length && s.Repeat > 1:
		err = tooLong("repeat", "lower", covered)
	case covered > limits.Length:
		err = tooLong(key, "raise", covered)
	}
	return summary, p, err
}

func tooLong(key, cure string, covered float64) error {
	return bad.Key(key, fmt.Sprintf(
		"makes the trace cover a time of %s; %s it, for at most %s", bad.Number(covered), cure, bad.Number(limits.Length)))
}

// check finds the faults that need no file.
func (s Trace) check() (faults bad.List) {
	switch {
	case s.Slot != 0 && s.Load != 0:
		faults.Add("load", "and slot both set the scale of time; remove one of the two")
	case s.Slot != 0:
		faults.Positive("slot", s.Slot)
	case s.Load != 0:
		faults.Positive("load", s.Load)
	}
	switch endless := math.IsInf(s.Repeat, 1); {
	case endless && s.among.until == 0:
		faults.Add("repeat", "is inf, and no other trace ends the run; give how often to play this one")
	case !endless && s.Repeat != 0:
		faults.Whole("repeat", s.Repeat, 1, limits.TraceRepeats)
	}
	if s.SizeColumn != "" && s.CellSize == 0 && s.Values != Counts && !s.whole {
		faults.Add("cell_size", "is missing; give the size of a cell in the unit of the size column, or 1 if that counts cells")
	}
	if s.ClassOf != nil && s.ClassColumn == "" && s.ClassFrom == "" {
		faults.Add("class_of", "has no values to go by; give class_from for a capture, or class_column for text")
	}
	if s.among.fault != nil {
		faults = append(faults, s.among.fault)
	}
	return faults
}
