package trace

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
)

// packets reads the selected packets of a capture as records.
type packets struct {
	*input
	capture *capture
	format  *Format
	selects test  // nil for all
	needs   layer // what the filter and the class depend on
	flows   map[fiveTuple]string

	frame       frame
	headers     headers
	read        int     // packets, selected or not
	origin      reading // the time of the first
	least, most float64 // of all their times
	undecided   int     // packets that lack what is needed
	cutOff      bool
	offload     offload
}

func openPackets(f *Format, flows bool) (*packets, error) {
	in, err := openInput(f.File)
	if err != nil {
		return nil, err
	}
	p := &packets{input: in, format: f, offload: newOffload(f)}
	p.selects, p.needs, _ = parseFilter(f.Filter) // the format has been checked
	p.needs |= [...]layer{DSCP: networkLayer, VLANPriority: tagLayer}[f.ClassFrom]
	if flows {
		p.flows = map[fiveTuple]string{}
	}
	if p.capture, err = openCapture(in, f.chooses); err != nil {
		in.close()
		return nil, unreadable(f.File, err)
	}
	return p, nil
}

// chooses reports whether the packets of an interface are wanted.
func (f *Format) chooses(l *link) bool {
	return f.Interface == "" || f.Interface == "all" || f.Interface == l.name || f.Interface == strconv.Itoa(l.number)
}

func (p *packets) next(rec *record) error {
	f := &p.frame
	for {
		if err := p.capture.next(f); err != nil {
			return p.explain(err)
		}
		if f.length == 0 || f.length > largestFrame {
			return p.explain(damage("a packet's length makes no sense"))
		}
		if p.read == 0 {
			p.origin = f.time
		}
		p.read++
		*rec = record{time: f.time.minus(p.origin), size: float64(f.length)}
		if rec.time > p.most {
			p.most = rec.time
		} else if rec.time < p.least {
			p.least = rec.time
		}
		if !f.link.chosen {
			continue
		}
		if p.needs != 0 || p.flows != nil {
			if selected, err := p.inspect(rec); err != nil {
				return err
			} else if !selected {
				continue
			}
		}
		f.link.packets++
		p.offload.add(rec.size)
		if rec.cells = p.format.cells(rec.size); rec.cells < 0 {
			return p.format.tooManyCells(0, rec.size)
		}
		return nil
	}
}

// inspect reads the headers of the frame at hand, for the filter and for the class and flow of its record.
func (p *packets) inspect(rec *record) (selected bool, err error) {
	f, h := &p.frame, &p.headers
	if !h.read(f.link.kind, f.data) && p.needs&^wayLayer != 0 {
		key := "filter"
		if p.selects == nil {
			key = "class_from"
		}
		return false, p.format.fault(key, 0,
			"has packets of link type %d, whose headers are not known; choose another interface, "+
				"or export the packets with tshark -T fields", f.link.kind)
	}
	if p.needs&h.unknown&wayLayer != 0 {
		if h.way = p.capture.direction(f); h.way != unknownWay {
			h.unknown &^= wayLayer
		}
	}
	if p.needs&h.unknown != 0 {
		p.undecided++
	}
	if p.selects != nil && !p.selects(h) {
		return false, nil
	}
	// Label 0 is that of a packet without the field.
	if p.format.ClassFrom == DSCP {
		rec.label = h.dscp + 1
	} else if p.format.ClassFrom == VLANPriority && h.tags > 0 {
		rec.label = int(h.tag[0]>>13) + 1
	}
	if p.flows != nil {
		rec.flow = p.nameFlow(h.flow())
	}
	return true, nil
}

// nameFlow remembers the names of recent flows, since making one costs more than reading a packet.
func (p *packets) nameFlow(flow fiveTuple) string {
	const most = 1 << 14
	name, known := p.flows[flow]
	if !known {
		if len(p.flows) == most {
			clear(p.flows)
		}
		name = flow.String()
		p.flows[flow] = name
	}
	return name
}

// explain turns the end of a capture that is cut off into io.EOF, and other errors into faults.
func (p *packets) explain(err error) error {
	var d damage
	switch {
	case errors.Is(err, io.ErrUnexpectedEOF):
		p.cutOff = true
		return io.EOF
	case errors.Is(err, io.EOF):
		return io.EOF
	case errors.As(err, &d) && p.read > 0:
		return p.format.fault("file", 0,
			"is damaged after packet %d: %s; keep the packets up to there, as with editcap -r FILE NEW 1-%[1]d", p.read, d)
	case errors.As(err, &d):
		return p.format.fault("file", 0, "is a damaged capture: %s; copy it again, as a binary file", d)
	}
	return unreadable(p.format.File, err)
}

// finish gives the summary the extent of the whole capture, so that all selections from it share its clock.
func (p *packets) finish(s *Summary) error {
	var all, used []string
	dropped, chosen := uint64(0), false
	for _, l := range p.capture.links {
		name := strconv.Itoa(l.number)
		if l.name != "" {
			name += " " + brief(l.name)
		}
		all = append(all, name)
		if l.packets > 0 {
			used = append(used, strconv.Itoa(l.number))
		}
		if l.chosen {
			chosen = true
			dropped += l.dropped
		}
	}
	switch f := p.format; {
	case p.read == 0:
		return f.fault("file", 0, "holds no whole packet; give a capture that has some")
	case !chosen:
		return f.fault("interface", 0, "has no interface %s; it has %s", brief(f.Interface), firstFew(all))
	case s.Lines == 0 && p.selects == nil:
		return f.fault("interface", 0, "has no packet on that interface; it has %s", firstFew(all))
	case s.Lines == 0 && p.undecided > 0:
		return f.fault("filter", 0, "has no packet that matches, and %d of its %d lack what the filter asks about; "+
			"change the filter, or capture more of each packet", p.undecided, p.read)
	case s.Lines == 0:
		return f.fault("filter", 0, "has no packet that matches, among %d; change the filter", p.read)
	}
	s.origin, s.start, s.Sized = p.origin, p.least, true
	s.Duration = withMeanGap(p.most-p.least, p.read)
	for i := 1; i < len(s.Labels); i++ {
		s.Labels[i].Name = strconv.Itoa(i - 1)
	}
	s.warnIf(p.cutOff, "is cut off; its %d whole packets were read", p.read)
	s.warnIf(dropped > 0, "says that %d packets were dropped while it was captured, so its bursts are too small", dropped)
	s.warnIf(p.undecided > 0, "has %d packets of %d that lack what filter or class_from asks about, "+
		"being fragments or captured without it; they count as not having it", p.undecided, p.read)
	if distinct := slices.Compact(slices.Sorted(slices.Values(used))); len(distinct) > 1 && p.format.Interface == "" {
		s.warn(`has packets of the interfaces %s, which were merged; set interface to one of them, or to "all"`,
			firstFew(distinct))
	}
	p.offload.warn(s)
	return nil
}

// offload counts the frames that are too long to have been on the wire.
type offload struct {
	mtu, limit float64
	frames     int
	longest    float64
}

func newOffload(f *Format) offload {
	const ethernet, headroom = 1500, 200 // the latter for the link's header, tags and tunnels
	mtu := f.MTU
	if mtu == 0 {
		mtu = ethernet
	}
	return offload{mtu: mtu, limit: mtu + headroom}
}

func (o *offload) add(size float64) {
	if size > o.limit {
		o.frames++
		o.longest = max(o.longest, size)
	}
}

func (o *offload) warn(s *Summary) {
	s.warnIf(o.frames > 0, "has %d frames of %d far above an MTU of %.0f, up to %.0f bytes; offloading (TSO, GRO) "+
		"shows several packets as one, so capture with it off, or set mtu if the link has jumbo frames",
		o.frames, s.Lines, o.mtu, o.longest)
}

// Codepoint returns the label of a DSCP or a VLAN priority, given by its number or, for a DSCP, by its name.
func (from ClassField) Codepoint(word string) (label string, ok bool) {
	n, err := strconv.Atoi(word)
	if from == VLANPriority {
		return strconv.Itoa(n), err == nil && n >= 0 && n < 8
	}
	// RFC 2474, 2597, 3246, 5865 and 8622.
	names := map[string]int{"DF": 0, "BE": 0, "LE": 1, "VA": 44, "EF": 46}
	for class := range 8 {
		names[fmt.Sprint("CS", class)] = 8 * class
		for drop := 1; drop <= 3 && class >= 1 && class <= 4; drop++ {
			names[fmt.Sprint("AF", 10*class+drop)] = 8*class + 2*drop
		}
	}
	if named, known := names[strings.ToUpper(word)]; known {
		return strconv.Itoa(named), true
	}
	return strconv.Itoa(n), err == nil && n >= 0 && n < 64
}
