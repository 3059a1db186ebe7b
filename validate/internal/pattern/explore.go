package pattern

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"math"
	"slices"
	"strings"

	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/validate/internal/marked"
)

// explorer finds the patterns that can be reached from the start. It loads each into
// a station, and tries every event there with every outcome of the station's choices.
type explorer struct {
	space
	sorted       bool // the order of arrival does not matter
	loaded, copy *queues.Station
	choices      choices
	// A key is a pattern followed by the memory of the rules, whose length is fixed.
	keys  []string
	index map[string]int32
	key   []byte
}

// memoryStates is the states of their memory that rules may have for each pattern, on average.
const memoryStates = 64

func explore(ctx context.Context, q marked.Queue, present []bool) (*space, error) {
	classes := len(present)
	x := &explorer{
		space:  space{classes: classes, events: make([]event, classes+1)},
		sorted: q.ServesBy(policies.Priority),
		index:  map[string]int32{},
	}
	x.loaded, x.copy = queues.NewStation(q.Rules(), nil), queues.NewStation(q.Rules(), &x.choices)
	x.key = bytes.Repeat([]byte{byte(classes - 1)}, q.Start)
	x.number(-1)
	patterns, _ := countPatterns(q, present)
	for s := 0; s < len(x.patterns); s++ { //nolint:intrange // the list grows as it is read
		if s%4096 == 0 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		x.load(s)
		for class := range classes {
			if present[class] {
				x.offer(s, class)
			}
		}
		x.serve(s)
		switch {
		case x.copy.Err() != nil:
			return nil, x.copy.Err()
		case x.copy.SawAges():
			return nil, errors.New("a rule reads the ages of cells, which no finite chain holds; simulate it")
		case float64(len(x.patterns)) > min(memoryStates*(patterns+100), max(2*patterns, 4e6)):
			return nil, errors.New("the memory of the rules takes too many values; simulate it")
		}
	}
	x.sort()
	return &x.space, nil
}

// load puts state s into the station. Each cell is tagged with its place.
func (x *explorer) load(s int) {
	x.loaded.Clear()
	pattern := x.patterns[s]
	for place := range len(pattern) {
		x.loaded.Put(&queues.Cell{Size: 1, Class: int32(pattern[place]), Tag: int32(place)})
	}
	for i, memory := 0, x.loaded.Memory(); i < len(memory); i++ {
		memory[i] = math.Float64frombits(binary.LittleEndian.Uint64([]byte(x.keys[s][len(pattern)+8*i:][:8])))
	}
}

// number returns the state of the pattern in x.key and the memory of x.copy. It is likely to be guess.
func (x *explorer) number(guess int32) int32 {
	length := len(x.key)
	for _, v := range x.copy.Memory() {
		x.key = binary.LittleEndian.AppendUint64(x.key, math.Float64bits(v))
	}
	if guess >= 0 && x.keys[guess] == string(x.key) {
		return guess
	}
	s, known := x.index[string(x.key)]
	if !known {
		s, x.keys = int32(len(x.keys)), append(x.keys, string(x.key))
		x.index[x.keys[s]] = s
		x.patterns = append(x.patterns, x.keys[s][:length])
	}
	return s
}

// without sets x.key to a pattern less some of its cells, and returns the place of the first of them.
func (x *explorer) without(pattern string, gone ...queues.Cell) (taken span) {
	const hole = 0xff
	x.key = append(x.key[:0], pattern...)
	for _, c := range gone {
		x.key[c.Tag] = hole
	}
	for range gone {
		at := bytes.IndexByte(x.key, hole)
		x.key = slices.Delete(x.key, at, at+1)
	}
	if len(gone) == 0 {
		return span{}
	}
	place := int(gone[0].Tag)
	if x.sorted {
		place -= strings.IndexByte(pattern, pattern[place])
	}
	return span{uint16(place), uint16(place + 1), int8(gone[0].Class)}
}

func (x *explorer) serve(s int) {
	e := &x.events[x.classes]
	if x.patterns[s] == "" {
		e.add(s, int32(s), 1, span{})
		return
	}
	x.copy.CopyFrom(x.loaded)
	served := x.copy.Serve(0)
	e.count(exit{int32(s), int8(served.Class), false, 1})
	taken := x.without(x.patterns[s], *served)
	e.add(s, x.number(-1), 1, taken)
}

func (x *explorer) offer(s, class int) {
	e, before := &x.events[class], int32(s)
	for more, first := true, true; more; more, first = x.choices.advance(), false {
		x.copy.CopyFrom(x.loaded)
		victims, joined := x.copy.Offer(&queues.Cell{Size: 1, Class: int32(class)})
		probability, taken := x.choices.probability(), x.without(x.patterns[s], victims...)
		for _, v := range victims {
			e.count(exit{int32(s), int8(v.Class), true, probability})
		}
		if at := len(x.key); !joined {
			e.count(exit{int32(s), int8(class), false, probability})
		} else {
			if x.sorted {
				at, _ = slices.BinarySearch(x.key, byte(class+1))
			}
			x.key = slices.Insert(x.key, at, byte(class))
		}
		to := x.number(before)
		// Any victim in a run of neighbours leaves the same pattern, so a run is one move.
		if last := len(e.moves) - 1; !first && to == before && len(victims) == 1 && e.spans[last].to == taken.from {
			e.moves[last].probability += probability
			e.spans[last].to = taken.to
			continue
		}
		e.add(s, to, probability, taken)
		before = to
	}
}

// count records an exit, together with the one before it if that is of the same kind.
func (e *event) count(out exit) {
	last := len(e.exits) - 1
	if last >= 0 && e.exits[last].from == out.from && e.exits[last].class == out.class &&
		e.exits[last].pushed == out.pushed {
		e.exits[last].cells += out.cells
		return
	}
	e.exits = append(e.exits, out)
}

// choices is a [queues.Random] that takes every sequence of answers in turn, as an odometer does.
type choices struct {
	path []choice
	at   int // the next of them that the station will ask for
}

type choice struct {
	answer, of    int
	probabilities [2]float64 // of the answer 0, and of each other
}

func (c *choices) next(of int, first, other float64) int {
	if c.at == len(c.path) {
		c.path = append(c.path, choice{0, of, [2]float64{first, other}})
	}
	c.at++
	return c.path[c.at-1].answer
}

// Below implements [queues.Random].
func (c *choices) Below(n int) int { return c.next(n, 1/float64(n), 1/float64(n)) }

// Happens implements [queues.Random].
func (c *choices) Happens(probability float64) bool {
	return c.next(2, 1-probability, probability) == 1
}

// probability returns that of the present sequence.
func (c *choices) probability() float64 {
	p := 1.0
	for _, one := range c.path {
		p *= one.probabilities[min(one.answer, 1)]
	}
	return p
}

// advance goes on to the next sequence, and reports whether there is one.
func (c *choices) advance() bool {
	for c.at = 0; len(c.path) > 0; c.path = c.path[:len(c.path)-1] {
		last := &c.path[len(c.path)-1]
		last.answer++
		if last.answer < last.of {
			return true
		}
	}
	return false
}
