package traffic

import (
	"errors"

	"github.com/burstq/burstq/internal/stream"
	"github.com/burstq/burstq/sim/internal/slotted/kernel"
)

// walk is a chain with the streams of one walk through it. Escapes have a stream
// of their own, so that step t always takes the t-th 16 bits of the main one,
// and vector code can draw them ahead.
type walk struct {
	*chain
	main, escapes stream.Family
}

func newWalk(c *chain, seed uint64, name string) walk {
	return walk{c, stream.Named(seed, name+"/steps"), stream.Named(seed, name+"/escapes")}
}

// walker takes a walk for one replication.
type walker struct {
	*chain
	main, escapes stream.Stream
	bits          uint64
	unused        int // draws in bits
	state         int
}

func (w *walk) start(replication, state int) walker {
	return walker{
		chain:   w.chain,
		main:    w.main.Replication(replication),
		escapes: w.escapes.Replication(replication),
		state:   state,
	}
}

// step returns the value of the next step.
func (w *walker) step() (value int) {
	if w.unused == 0 {
		w.bits, w.unused = w.main.Uint64(), kernel.DrawsPerWord
	}
	outcome := int(w.table.Look(uint16(w.bits), w.state))
	w.bits >>= 16
	w.unused--
	if outcome == int(w.table.Escape) {
		outcome = w.remainder[w.state].draw(&w.escapes)
	}
	value, w.state = w.split(outcome)
	return value
}

// ErrTooLarge says that the numbers of a run have outgrown the path that it is
// on, and that it must start again on a more general one.
var ErrTooLarge = errors.New("too large for this path of the slotted engine")

// walkers is a walker in each lane.
type walkers struct {
	*walk
	main    kernel.Generators
	escapes [kernel.Lanes]stream.Stream
	last    kernel.Row // the latest outcomes
	ahead   [kernel.DrawsPerWord - 1]kernel.Row
	unused  int // rows of ahead
}

func newWalkers(walks []walk) []walkers {
	list := make([]walkers, len(walks))
	for i := range list {
		list[i].walk = &walks[i]
	}
	return list
}

// start begins a replication in a lane. All lanes must start together.
func (w *walkers) start(lane, replication, state int) {
	w.main.Set(lane, w.walk.main.Replication(replication))
	w.escapes[lane] = w.walk.escapes.Replication(replication)
	w.last[lane], w.unused = uint16(state), 0
}

// steps returns n + 1 rows of scratch memory: the latest outcomes, and those of n more steps.
func (w *walkers) steps(space *Blocks, n int) ([]kernel.Row, error) {
	rows := space.outcomes
	rows[0] = w.last
	drawn := copy(rows[1:], w.ahead[:w.unused])
	if drawn < n {
		more := (n - drawn + kernel.DrawsPerWord - 1) / kernel.DrawsPerWord * kernel.DrawsPerWord
		space.Kernels.Fill(&w.main, rows[1+drawn:][:more])
		drawn += more
	}
	w.unused = copy(w.ahead[:], rows[1+n:1+drawn])
	rows = rows[:1+n]
	for t := 0; ; {
		t += space.Kernels.Walk(w.table, rows[t:])
		if t > n {
			break
		}
		for lane, outcome := range rows[t][:space.Kernels.Width()] {
			if outcome != w.table.Escape {
				continue
			}
			_, state := w.split(int(rows[t-1][lane]))
			settled := w.remainder[state].draw(&w.escapes[lane])
			if value, _ := w.split(settled); settled >= draws || value >= kernel.Limit {
				return nil, ErrTooLarge
			}
			rows[t][lane] = uint16(settled)
		}
	}
	w.last = rows[n]
	return rows, nil
}
