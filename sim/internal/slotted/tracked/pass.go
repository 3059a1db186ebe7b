package tracked

import (
	"encoding/binary"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/sim/internal/slotted/kernel"
)

// pass says which cells are sure to be admitted, however many are served
// meanwhile. It only saves asking policies.Admission, so it may doubt too much but never too little.
//
// A cell passes if it finds a content below the bar of its flow and, on a pass
// with credits, if its class has one left. The credits of all classes are fields
// of one word, each under a guard bit that the first overdraft clears.
type pass struct {
	bars      [byteSize]int32
	lowestBar int32

	units  *[byteSize]uint64 // one credit, by flow
	guards uint64            // 0 without credits
	width  int
	// ceilings is the most that each class may hold, however much room is left.
	ceilings []int
	// With reservations for over two classes, the unreserved room must be shared out
	// as credit too. shares is each class's part of it, in 2⁻¹⁶.
	shares []int64
}

var noUnits [byteSize]uint64

// ceiling returns a content, of the class or of the buffer, below which the class's cells meet no limit.
func ceiling(rule *policies.Admission, class int) int { return min(rule.Most(class), math.MaxInt32) }

// newQuietPass returns the pass that needs to know nothing of what the buffer holds.
func newQuietPass(s *station) *pass {
	p := &pass{units: &noUnits, lowestBar: math.MaxInt32}
	for i, f := range s.flows {
		p.bars[i] = int32(ceiling(&s.Rule, f.class))
		p.lowestBar = min(p.lowestBar, p.bars[i])
	}
	return p
}

// newCreditPass returns the pass for contents at which a limit on a class may bind.
func newCreditPass(s *station) *pass {
	classes := len(s.Rule.Limits)
	p := &pass{units: new([byteSize]uint64), lowestBar: int32(min(s.Rule.Room, math.MaxInt32)), width: min(64/classes, 31)}
	for i, f := range s.flows {
		p.bars[i], p.units[i] = p.lowestBar, 1<<(f.class*p.width)
	}
	for c, load := range s.Load {
		p.guards |= 1 << ((c+1)*p.width - 1)
		p.ceilings = append(p.ceilings, ceiling(&s.Rule, c))
		if s.Sharing == policies.MinAllocation && classes > 2 {
			p.shares = append(p.shares, int64(load/max(floats.Sum(s.Load), math.SmallestNonzeroFloat64)*(1<<16-1)))
		}
	}
	return p
}

// credits returns how many more cells each class can surely add to what it holds.
func (p *pass) credits(reserved, held []int) uint64 {
	word := p.guards
	width := p.width & 63
	spare := int64(p.lowestBar)
	for c := range p.shares {
		spare -= int64(max(held[c], reserved[c]))
	}
	for c, n := range held {
		credit := p.ceilings[c] - n
		if p.shares != nil {
			credit = max(reserved[c]-n, 0) + int(spare*p.shares[c]>>16)
		}
		word |= uint64(min(max(credit, 0), p.mostCredit())) << (c * width & 63)
	}
	return word
}

func (p *pass) mostCredit() int { return 1<<((p.width-1)&63) - 1 }

// skip admits cells from place i on, and returns the place of the first that is in doubt.
func (p *pass) skip(kernels kernel.Set, l *line, i int, credits uint64) (next int, left uint64) {
	// Cells in doubt come in clusters, so single steps go first.
	const window = 64 * kernel.Stride
	steps, counts := kernel.Stride, p.guards != 0
	if !kernels.Strides() || counts && p.width < kernel.Stride {
		steps = l.tail
	}
	for {
		until := min(i+steps, l.tail)
		i, credits = p.step(l, i, until, credits)
		if i < until || i == l.tail {
			return i, credits
		}
		if l.end-l.turn[i] >= p.lowestBar {
			continue
		}
		n, left := l.tail-i, credits
		if counts {
			n, left = p.afford(l.flow[i:i+min(n, window)], credits)
		}
		var done int
		done, l.end = kernels.Admit(l.turn[i:i+n], l.wait[i:], l.end, p.lowestBar)
		if counts && done < n {
			_, left = p.afford(l.flow[i:i+done], credits)
		}
		i += done
		credits = left
	}
}

// step is skip, one cell at a time, up to place until.
func (p *pass) step(l *line, i, until int, credits uint64) (next int, left uint64) {
	turns := l.turn[:until]
	waits := l.wait[:until]
	flows := l.flow[:until]
	end := l.end
	for units := p.units; uint(i) < uint(len(turns)); i++ {
		f, turn := flows[i], max(end, turns[i])
		rest, content := credits-units[f], turn-turns[i]
		if content >= p.bars[f] || ^rest&p.guards != 0 {
			break
		}
		waits[i] = content
		end = turn + 1
		credits = rest
	}
	l.end = end
	return i, credits
}

// afford returns the number of cells, in whole strides, that the credits cover, and what is left of those.
func (p *pass) afford(flows []uint8, credits uint64) (n int, left uint64) {
	for units := p.units; n+kernel.Stride <= len(flows); n += kernel.Stride {
		rest := credits - sumUnits(units, (*[kernel.Stride]uint8)(flows[n:n+kernel.Stride]))
		if ^rest&p.guards != 0 {
			break
		}
		credits = rest
	}
	return n, credits
}

func sumUnits(u *[byteSize]uint64, f *[kernel.Stride]uint8) uint64 {
	return u[f[0]] + u[f[1]] + u[f[2]] + u[f[3]] + u[f[4]] + u[f[5]] + u[f[6]] + u[f[7]]
}

// book adds the fields of a sum of units, times a sign, to the contents by class.
func (p *pass) book(held []int, units uint64, sign int) {
	for c := range held {
		held[c] += sign * int(units&(1<<(p.width&63)-1))
		units >>= p.width & 63
	}
}

// bookCells books the cells between two places.
func (p *pass) bookCells(l *line, from, to, sign int) {
	for most := p.mostCredit() + 1; from < to; {
		until, units := min(to, from+most), uint64(0)
		for ; from+kernel.Stride < until; from += kernel.Stride {
			units += sumUnits(p.units, (*[kernel.Stride]uint8)(l.flow[from:from+kernel.Stride]))
		}
		// The last stride is filled up with lost cells, which cost nothing; a loop's end would be a toss-up.
		var last [kernel.Stride]uint8
		binary.LittleEndian.PutUint64(
			last[:], binary.LittleEndian.Uint64(l.flow[from:])|math.MaxUint64<<(8*uint(until-from)),
		)
		p.book(l.held, units+sumUnits(p.units, &last), sign)
		from = until
	}
}
