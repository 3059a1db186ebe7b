package sources

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"iter"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/trace"
)

var classFields = map[string]trace.ClassField{"dscp": trace.DSCP, "vlan-priority": trace.VLANPriority}

// ClassTable holds the name of a class for each value of a column or of a packet's field.
type ClassTable map[string]string

// otherValues is the key of [Trace.ClassOf] for all that is not listed.
const otherValues = "other"

// Packets implements [Recorded].
func (s Trace) Packets(slotted bool) (Packets, error) {
	s.whole = !slotted
	summary, _, err := s.play()
	if err != nil {
		return Packets{}, err
	}
	var p Packets
	if !slotted && summary.Sized && s.CellSize == 0 {
		if p.Size, err = s.sizes(summary); err != nil {
			return Packets{}, err
		}
	}
	replay := packetTrace{trace: s}
	if s.ClassColumn != "" || s.ClassFrom != "" {
		if replay.classes, err = s.classify(summary, &p); err != nil {
			return Packets{}, err
		}
	}
	if p.Size.Values != nil || p.Classes != nil {
		p.Replay = replay
	}
	return p, nil
}

func (s Trace) sizes(summary *trace.Summary) (size Size, err error) {
	if unit, named := sizeUnits[strings.TrimSuffix(strings.Replace(summary.SizeUnit, "Bit", "bit", 1), "s")]; named &&
		unit != 1 && s.SizeUnit == "" {
		return size, bad.Key("size_unit", "is missing, and the column's name says "+summary.SizeUnit+
			", not bytes; give the unit of the sizes")
	}
	if size.Values, size.Weights = summary.Sizes.Lumped(); size.Values == nil {
		return size, bad.Key("size_column", "holds only zeros; choose the column that holds the sizes")
	}
	return size, nil
}

// classify fills in the classes and their shares, and returns the place among them of each label of the trace.
func (s Trace) classify(summary *trace.Summary, p *Packets) ([]int, error) {
	classOf, err := s.classesByLabel()
	if err != nil {
		return nil, err
	}
	places := make([]int, len(summary.Labels))
	for i, label := range summary.Labels {
		class := cmp.Or(classOf[label.Name], classOf[otherValues])
		if len(classOf) == 0 {
			class = label.Name
		}
		switch {
		case label.Cells == 0:
			continue
		case class == "" && label.Name == "":
			return nil, bad.Key("class_of", fmt.Sprintf(
				`has no class for the %d arrivals without a value; add other = "CLASS"`, label.Cells))
		case class == "":
			return nil, bad.Key("class_of", fmt.Sprintf(
				`has no class for the value %.60q, which %d arrivals have; add it, or other = "CLASS"`, label.Name, label.Cells))
		}
		if places[i] = slices.Index(p.Classes, class); places[i] < 0 {
			places[i] = len(p.Classes)
			p.Classes, p.Shares = append(p.Classes, class), append(p.Shares, 0)
		}
		p.Shares[places[i]] += float64(label.Cells) / float64(summary.Cells)
	}
	return places, nil
}

// classesByLabel returns ClassOf, with the names of codepoints turned into their numbers.
func (s Trace) classesByLabel() (map[string]string, error) {
	var given ClassTable
	if s.ClassOf != nil {
		given = *s.ClassOf
	}
	if s.ClassFrom == "" {
		return given, nil
	}
	if len(given) == 0 {
		return nil, bad.Key("class_of", `is missing; give the class of each value, as in { 5 = "high", other = "low" }`)
	}
	classOf := map[string]string{}
	for _, value := range slices.Sorted(maps.Keys(given)) {
		label, ok := classFields[s.ClassFrom].Codepoint(value)
		if value == otherValues {
			label, ok = value, true
		}
		switch {
		case !ok:
			return nil, bad.Key("class_of", fmt.Sprintf("has the key %q; give a DSCP from 0 to 63 or by a name such as EF, "+
				"a VLAN priority from 0 to 7, or other", value))
		case classOf[label] != "":
			return nil, bad.Key("class_of", "gives the value "+label+" twice; remove one")
		}
		classOf[label] = given[value]
	}
	return classOf, nil
}

// packetTrace replays a trace line by line, so that each batch has one size and one class.
type packetTrace struct {
	trace   Trace
	classes []int // by label, or nil
}

func (r packetTrace) Kind() string { return r.trace.Kind() }

func (r packetTrace) Extent() (load, duration float64, err error) { return r.trace.Extent() }

func (r packetTrace) Open(rand.Source) (Cursor, error) {
	summary, playing, err := r.trace.play()
	if err != nil {
		return nil, err
	}
	if r.classes != nil && len(r.classes) != len(summary.Labels) {
		return nil, bad.Key("file", "changed while it was being read; run again once it is complete")
	}
	cursor, err := summary.Open(playing)
	if err != nil {
		return nil, err
	}
	return &packetCursor{cursor: cursor, classes: r.classes}, nil
}

type packetCursor struct {
	cursor  *trace.Cursor
	classes []int
	latest  trace.Arrival
}

func (c *packetCursor) Next() (t float64, cells int, err error) {
	err = c.cursor.Read(&c.latest)
	return c.latest.Time, c.latest.Cells, err
}

func (c *packetCursor) Packet() (size float64, class int) {
	if c.classes != nil {
		class = c.classes[c.latest.Label]
	}
	return c.latest.Size, class
}

func (c *packetCursor) Close() error { return c.cursor.Close() }

// Flows yields the flow of each cell or packet, in the order of a replay: "" where the file names none.
// The names hold addresses. An error ends it.
func (s Trace) Flows() iter.Seq2[string, error] {
	return func(yield func(string, error) bool) {
		s.whole = true // how sizes are taken does not matter here
		summary, playing, err := s.play()
		playing.Flows = true
		var cursor *trace.Cursor
		if err == nil {
			cursor, err = summary.Open(playing)
		}
		if err != nil {
			yield("", err)
			return
		}
		defer cursor.Close()
		for a := new(trace.Arrival); err == nil; err = cursor.Read(a) {
			for range a.Cells {
				if !yield(a.Flow, nil) {
					return
				}
			}
		}
		if !errors.Is(err, io.EOF) {
			yield("", err)
		}
	}
}
