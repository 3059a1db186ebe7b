package traffic

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/internal/dist"
	"github.com/burstq/burstq/internal/linalg"
)

// factored is the chain of a gated queue of rate 1, on the levels 1 to top. Package matrix solves
// the same queue in general; the benchmarks of joint-chain and busy-period need this form.
//
// The content falls only in a slot without arrivals, and only r of the n phases can
// be silent: for the output of a queue, just the phases in which that queue is empty.
// So D0 = E·V with E of n × r, and the first passage from level l to l − 1 is Uₗ·V.
// With Ā = D1 + Wₗ·V the moves that next return to l without going below it,
//
//	Wₗ = Σ Dk·Uₗ₊ₖ₋₁·(V·Uₗ₊ₖ₋₂)···(V·Uₗ₊₁)      over k ≥ 2
//	Nₗ = (I − Ā)⁻¹ = F + Zₗ·V·F,   F = (I − D1)⁻¹,   Zₗ = F·Wₗ·(I − V·F·Wₗ)⁻¹
//	Uₗ = Nₗ·E
//
// A level thus costs n²r where plain elimination costs n³ for each size of batch.
// Nothing is subtracted, so the smallest probabilities keep their digits.
//
// The arrivals are the join of two processes, and their Dk are never formed: a row
// over the phases is read as a matrix, with a row for each phase of the sources.
type factored struct {
	sources, links []*mat.Dense
	n, top         int
	// reach is the levels over which a jump's way back is followed. A longer jump
	// still counts in full at each level that it passes; only its phase is that of
	// one that fell from reach levels above.
	reach  int
	silent []int        // the phases that can be silent
	quiet  []float64    // the probability of silence in each phase
	resume linalg.Block // V
	// stay is F, stayAgain is V·F, and stayFull is N at the top.
	stay, stayAgain, stayFull linalg.Block
	down, detour              []linalg.Block // U and Z, by level
	spread                    linalg.Block   // see push
	moved                     linalg.Block   // push's workspace
}

// errRange says that a distribution spans more than floating-point numbers can.
var errRange = errors.New("the queue empties so rarely that the probability cannot be represented")

// newFactored factors the chain. It returns [linalg.ErrTrapped] if the queue may never empty.
func newFactored(ctx context.Context, sources, links *Process, top int, tolerance float64) (*factored, error) {
	l := &factored{sources: clip(sources.D, top+1), links: links.D, n: sources.Phases() * links.Phases(), top: top}
	batches := convolve(sources.batches(), links.batches(), len(sources.D)+len(links.D)+1)
	notOne := make([]float64, l.n)
	l.quiet = make([]float64, l.n)
	worst := make([]float64, batches.Cols+1) // the greatest probability, in any phase, of k cells or more
	for i := range l.n {
		tail := dist.AtLeast(batches.Row(i))
		l.quiet[i] = batches.Row(i)[0]
		notOne[i] = l.quiet[i] + tail[2]
		for k, p := range tail {
			worst[k] = max(worst[k], p)
		}
	}
	l.reach = min(reachOf(worst, tolerance), top)
	few := append(arrivals.Join(clip(l.sources, 2), clip(l.links, 2)), arrivals.Zeros(1, l.n)...)
	sums := linalg.BlockOf(few[0]).RowSums()
	l.silent = above(sums, 0)
	if l.silent == nil {
		return nil, linalg.ErrTrapped
	}
	l.resume = linalg.NewBlock(len(l.silent), l.n)
	for a, i := range l.silent {
		floats.ScaleTo(l.resume.Row(a), 1/sums[i], few[0].RawRowView(i))
	}
	var err error
	if l.stay, err = linalg.BlockFundamental(linalg.BlockOf(few[1]), notOne); err != nil {
		return nil, err
	}
	if l.stayFull, err = linalg.BlockFundamental(linalg.BlockOf(arrivals.Sum(few[1:])), l.quiet); err != nil {
		return nil, err
	}
	l.stayAgain = linalg.Product(l.resume, l.stay)
	l.preparePush()
	return l, l.factor(ctx)
}

// reachOf returns the least b for which a batch of k + b cells or more is rarer
// than one of k or more by the tolerance, for every k ≥ 2.
func reachOf(tail []float64, tolerance float64) int {
	b := 1
	for k := 2; k+b < len(tail); k++ {
		for k+b < len(tail) && tail[k+b] > tolerance*tail[k] {
			b++
		}
	}
	return b
}

// falling returns x·E: the probabilities of leaving a level downwards, by silent phase.
func (l *factored) falling(x linalg.Block) linalg.Block {
	fall := linalg.NewBlock(x.Rows, len(l.silent))
	for i := range x.Rows {
		from, to := x.Row(i), fall.Row(i)
		for a, phase := range l.silent {
			to[a] = from[phase] * l.quiet[phase]
		}
	}
	return fall
}

// factor finds U and Z from the top down.
func (l *factored) factor(ctx context.Context) error {
	n := l.n
	r := len(l.silent)
	m := arrivals.Phases(l.sources)
	each := n / m
	l.down, l.detour = make([]linalg.Block, l.top+1), make([]linalg.Block, l.top+1)
	l.down[l.top] = l.falling(l.stayFull)
	direct, directAgain := l.falling(l.stay), l.falling(l.stayAgain)
	exit, jumps := directAgain.RowSums(), l.jumps()
	// ways stacks, for 1 to reach levels above, the n × r probabilities of the way back.
	ways, next := linalg.NewBlock(l.reach*n, r), linalg.NewBlock(l.reach*n, r)
	for j := range l.reach {
		ways.Part(j*n, 0, n, r).Copy(l.down[l.top])
	}
	mixed, w := linalg.NewBlock(jumps.Rows, each*r), linalg.NewBlock(n, r)
	for level := l.top - 1; level >= 1; level-- {
		if err := ctx.Err(); err != nil {
			return err
		}
		// W is the jumps times the ways back. The sources' factor is applied first, and then the links'.
		mixed.Clear()
		mixed.AddProduct(jumps, linalg.BlockOver(ways.Data, l.reach*m, each*r))
		w.Clear()
		for row := range mixed.Rows {
			w.Part(row%m*each, 0, each, r).
				AddProduct(linalg.BlockOf(l.links[row/m]), linalg.BlockOver(mixed.Row(row), each, r))
		}
		back := linalg.Product(l.stay, w)
		rounds, err := linalg.BlockFundamental(linalg.Product(l.resume, back), exit)
		if err != nil {
			return err
		}
		l.detour[level] = linalg.Product(back, rounds)
		l.down[level] = linalg.Product(l.detour[level], directAgain)
		l.down[level].Add(direct)
		// Seen from the level below, each way back is one level longer.
		next.Clear()
		copy(next.Data, l.down[level].Data)
		if rest := (l.reach - 1) * n; rest > 0 {
			next.Part(n, 0, rest, r).AddProduct(ways.Part(0, 0, rest, r), linalg.Product(rounds, directAgain))
		}
		ways, next = next, ways
	}
	return nil
}

// jumps returns the sources' part of the moves upwards. Block (s, j) holds the
// batches that, with s cells from the links, raise the content by j + 1.
func (l *factored) jumps() linalg.Block {
	m := arrivals.Phases(l.sources)
	jumps := linalg.NewBlock(len(l.links)*m, l.reach*m)
	for s := range l.links {
		for k := max(2-s, 0); k < len(l.sources); k++ {
			jumps.Part(s*m, min(s+k-2, l.reach-1)*m, m, m).Add(linalg.BlockOf(l.sources[k]))
		}
	}
	return jumps
}

func (l *factored) preparePush() {
	m := arrivals.Phases(l.sources)
	l.spread, l.moved = linalg.NewBlock(l.sizes()*m, len(l.links)*m), linalg.NewBlock(len(l.links)*m, l.n/m)
	for s := range l.links {
		for k, dk := range l.sources {
			l.spread.Part((s+k)*m, s*m, m, m).Mat().Copy(dk.T())
		}
	}
}

// sizes returns one more than the largest batch, and at least 3.
func (l *factored) sizes() int { return max(len(l.sources)+len(l.links)-1, 3) }

// levels returns rows of zeros with n entries for each level from 0 to the highest
// that a batch can aim at.
func (l *factored) levels(rows int) linalg.Block { return linalg.NewBlock(rows, (l.top+l.sizes())*l.n) }

// at returns a view of one level of x.
func (l *factored) at(x linalg.Block, level int) linalg.Block {
	return x.Part(0, level*l.n, x.Rows, l.n)
}

// push adds x·Dk, for each k ≥ least, to level base + k of into.
func (l *factored) push(into, x linalg.Block, base, least int) {
	m := arrivals.Phases(l.sources)
	each, rows := l.n/m, (l.sizes()-least)*m
	for i := range x.Rows {
		clear(l.moved.Data)
		for s, ds := range l.links {
			l.moved.Part(s*m, 0, m, each).AddProduct(linalg.BlockOver(x.Row(i), m, each), linalg.BlockOf(ds))
		}
		linalg.BlockOver(into.Row(i)[(base+least)*l.n:], rows, each).
			AddProduct(l.spread.Part(least*m, 0, rows, l.spread.Cols), l.moved)
	}
}

// fold moves what x holds above the top to the top.
func (l *factored) fold(x linalg.Block) {
	for level := l.top + 1; level < l.top+l.sizes(); level++ {
		l.at(x, l.top).Add(l.at(x, level))
		l.at(x, level).Clear()
	}
}

// begin returns where the slot after an idle one finds the queue, if it is busy
// then. The rows of last are distributions of the silent phase that emptied the queue.
func (l *factored) begin(last linalg.Block) linalg.Block {
	start := l.levels(last.Rows)
	l.push(start, linalg.Product(last, l.resume), 0, 1)
	l.fold(start)
	return start
}

// occupy returns the mean slots spent at each level and phase until the queue is
// empty, from each row of start. To keep them in range it may multiply them by a scale.
func (l *factored) occupy(ctx context.Context, start linalg.Block) (x linalg.Block, scale float64, err error) {
	rows := start.Rows
	x, scale = l.levels(rows), 1
	jumped := l.levels(rows)
	y := linalg.NewBlock(rows, l.n)
	fall := linalg.NewBlock(rows, len(l.silent))
	descend := func(to, from linalg.Block, level int) { // from is read before to is written
		fall.Clear()
		fall.AddProduct(from, l.down[level])
		to.Clear()
		to.AddProduct(fall, l.resume)
	}
	// At first x holds the start, each part of it at every level that it falls through.
	l.at(x, l.top).Copy(l.at(start, l.top))
	for level := l.top - 1; level >= 1; level-- {
		descend(l.at(x, level), l.at(x, level+1), level+1)
		l.at(x, level).Add(l.at(start, level))
	}
	for level := 1; level <= l.top; level++ {
		if err := ctx.Err(); err != nil {
			return x, 0, err
		}
		// y gathers all that enters this level: the start, and the jumps from below, which
		// land on it or above it and then fall back, level by level.
		highest := min(level+l.reach, l.top)
		y.Clear()
		for j := highest; j < level+l.sizes(); j++ {
			y.Add(l.at(jumped, j))
		}
		for j := highest; j > level; j-- {
			descend(y, y, j)
			y.Add(l.at(jumped, j-1))
		}
		here := l.at(x, level)
		y.Add(here)
		here.Clear()
		if level == l.top {
			here.AddProduct(y, l.stayFull)
			break
		}
		here.AddProduct(y, l.stay)
		fall.Clear()
		fall.AddProduct(y, l.detour[level])
		here.AddProduct(fall, l.stayAgain)
		l.push(jumped, here, level-1, 2)
		if size := floats.Norm(here.Row(0), 1); size > 1/dist.Negligible {
			scale /= size
			floats.Scale(1/size, x.Data)
			floats.Scale(1/size, jumped.Data)
		}
	}
	if sum := floats.Sum(x.Data); math.IsNaN(sum) || math.IsInf(sum, 0) {
		return x, 0, errRange
	}
	return x, scale, nil
}

// cycle returns the r × r chain of the silent phase from one idle slot to the next.
// The slots after levels 0 and 1 are alike, so it is V·U₁.
func (l *factored) cycle() linalg.Block { return linalg.Product(l.resume, l.down[1]) }

// stationary returns the distribution of the silent phase before an idle slot, and the
// joint distribution of content (row) and phase (column).
func (l *factored) stationary(ctx context.Context) (last []float64, joint linalg.Block, err error) {
	if last, err = linalg.Stationary(l.cycle().Mat()); err != nil {
		return nil, joint, arrivals.ErrPeriodic
	}
	row := linalg.BlockOver(slices.Clone(last), 1, len(last))
	x, scale, err := l.occupy(ctx, l.begin(row))
	if err != nil {
		return nil, joint, err
	}
	floats.Scale(scale, row.Data)
	l.at(x, 0).AddProduct(row, l.resume)
	joint = linalg.BlockOver(x.Data, l.top+1, l.n)
	floats.Scale(1/floats.Sum(joint.Data), joint.Data)
	return last, joint, nil
}
