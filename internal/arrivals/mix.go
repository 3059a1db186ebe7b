// Package arrivals joins independent batch Markovian arrival processes into one.
//
// A process is a list D0, D1, ... of m × m matrices: entry (i, j) of Dk is the
// probability in a slot, or the rate in continuous time, of k cells and a move from
// phase i to phase j.
package arrivals

import (
	"context"
	"encoding/binary"
	"errors"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/dist"
	"github.com/burstq/burstq/internal/linalg"
)

// Group is Count independent copies of a process. Its phase is the number of
// copies in each state, so 50 copies of two states have 51 phases.
type Group struct {
	D     []*mat.Dense
	Count int
}

// Mix is the superposition of independent groups. Its phase is the list of the
// groups' phases, numbered with the last group's running fastest.
type Mix struct {
	Groups     []Group
	Continuous bool
}

// Merged returns the mix with groups of equal matrices made one, in order of first appearance.
func (x Mix) Merged() Mix {
	merged := Mix{Continuous: x.Continuous}
	for i, at := range x.Kinds() {
		if at == len(merged.Groups) {
			merged.Groups = append(merged.Groups, Group{D: x.Groups[i].D})
		}
		merged.Groups[at].Count += x.Groups[i].Count
	}
	return merged
}

// Kinds returns the number that each group has in [Mix.Merged].
func (x Mix) Kinds() []int {
	var kinds []int
	seen := map[string]int{}
	for _, g := range x.Groups {
		key := binary.AppendUvarint(nil, uint64(Phases(g.D)))
		for _, dk := range g.D {
			for i := range Phases(g.D) {
				for _, v := range dk.RawRowView(i) {
					key = binary.LittleEndian.AppendUint64(key, math.Float64bits(v))
				}
			}
		}
		if _, ok := seen[string(key)]; !ok {
			seen[string(key)] = len(seen)
		}
		kinds = append(kinds, seen[string(key)])
	}
	return kinds
}

// Huge is the most phases that a [Size] counts, so that costs stay finite.
const Huge = 1e30

// Multisets returns the number of ways to put n like things in some boxes, up to [Huge].
func Multisets(boxes, n float64) float64 { return min(dist.Choose(n+boxes-1, n), Huge) }

// Size describes a mix before it is built.
type Size struct {
	Phases  float64
	Batch   float64 // a close upper bound on the largest batch that is not negligible
	Seconds float64 // to build it
	Bytes   float64
}

// Size returns the size of what [Mix.Build] would return, at once.
func (x Mix) Size() Size {
	s := Size{Phases: 1, Batch: x.LargestBatch(dist.Negligible)}
	adds := 0.0
	for i, g := range x.Groups {
		m, n := float64(Phases(g.D)), float64(g.Count)
		phases := Multisets(m, n)
		s.Phases = min(s.Phases*phases, Huge)
		own := min(n*float64(len(g.D)-1), s.Batch) + 1
		// Only some 54 standard deviations of a batch are not negligible.
		spread := min(own, 54*math.Sqrt(own*float64(len(g.D)))+100)
		switch {
		case x.Continuous:
			own = 1
		case g.Count == 1:
		case Modulated(g.D):
			adds += phases*phases*(m-1)*n + phases*spread*spread*m/3
		default:
			adds += phases * phases * own * float64(len(g.D)) * m * n / 2
		}
		if i == 0 { // it is joined to nothing
			own = 1
		}
		adds += s.Phases * s.Phases * (s.Batch + 1) * (own + 4)
	}
	s.Seconds = 3 * linalg.AddSeconds * adds
	s.Bytes = 3 * 8 * s.Phases * s.Phases * (s.Batch + 1)
	return s
}

// LargestBatch returns a size above which batches are rarer than the given probability, or in
// continuous time the largest.
func (x Mix) LargestBatch(probability float64) float64 {
	if !x.Continuous {
		return x.LargestShare(probability, func(int, int) float64 { return 1 })
	}
	most := 0
	for _, g := range x.Groups {
		most = max(most, len(g.D)-1)
	}
	return float64(most)
}

// LargestShare is [Mix.LargestBatch] in a slot, if each cell counts with a probability that depends
// on its group and state. It applies Chernoff's bound, P(batch ≥ k) ≤ E[zᵇᵃᵗᶜʰ]/zᵏ, in each
// copy's worst state. For a probability of 0 it returns the most that all copies can send.
func (x Mix) LargestShare(probability float64, share func(group, state int) float64) float64 {
	most := 0.0
	pmfs := make([][][]float64, len(x.Groups))
	for n, g := range x.Groups {
		pmfs[n] = BatchLaws(g.D)
		largest := 0
		for i, pmf := range pmfs[n] {
			if share(n, i) > 0 {
				largest = max(largest, dist.Exceeded(pmf, 0))
			}
		}
		most += float64(g.Count) * float64(largest)
	}
	for logZ := 1.0 / 64; logZ < 20 && probability > 0; logZ *= 2 {
		bound := -math.Log(probability)
		for n, g := range x.Groups {
			worst := 0.0
			for i, pmf := range pmfs[n] {
				worst = max(worst, logTransform(pmf, math.Log1p(share(n, i)*math.Expm1(logZ))))
			}
			bound += float64(g.Count) * worst
		}
		most = min(most, math.Ceil(bound/logZ))
	}
	return most
}

// logTransform returns log Σ pmf[k]·zᵏ, for z ≥ 1. Horner's rule runs in 1/z, so that nothing
// overflows, and it ends at the last probability above 0, so that the sum cannot vanish.
func logTransform(pmf []float64, logZ float64) float64 {
	for len(pmf) > 1 && pmf[len(pmf)-1] == 0 {
		pmf = pmf[:len(pmf)-1]
	}
	sum, inverse := 0.0, math.Exp(-logZ)
	for _, p := range pmf {
		sum = sum*inverse + p
	}
	return math.Log(sum) + float64(len(pmf)-1)*logZ
}

// CutFloor is the least probability that can be trusted where batches that were
// dropped as negligible might have mattered.
const CutFloor = dist.Negligible * 1e20

// IsCut reports whether a slotted process looks like the start of an endless one.
func IsCut(d []*mat.Dense) bool {
	last := mat.Max(d[len(d)-1])
	return last > 0 && last < dist.Negligible*1e50
}

// Floor returns CutFloor if d, built from the mix, lacks its largest batches, and otherwise 0.
func (x Mix) Floor(d []*mat.Dense) float64 {
	peak := 0
	for _, g := range x.Groups {
		peak += g.Count * (len(g.D) - 1)
	}
	if !x.Continuous && (len(d)-1 < peak || IsCut(d)) {
		return CutFloor
	}
	return 0
}

// ErrPeriodic says that a mix has no single long run.
var ErrPeriodic = errors.New(
	"several sources are periodic and stay in or out of step for ever, so the long run depends on how they start",
)

// Check returns [ErrPeriodic] if the phases of the mix form several closed sets,
// which happens when the periods of two copies have a common factor.
func (x Mix) Check() error {
	if x.Continuous {
		return nil
	}
	var periods []int
	for _, g := range x.Groups {
		d, err := period(Sum(g.D))
		if err != nil {
			return err
		}
		if d == 1 {
			continue
		}
		for range min(g.Count, 2) {
			for _, other := range periods {
				if gcd(d, other) > 1 {
					return ErrPeriodic
				}
			}
			periods = append(periods, d)
		}
	}
	return nil
}

// period returns the period of the closed set of a transition matrix.
func period(p *mat.Dense) (int, error) {
	set, err := linalg.ClosedSet(p)
	if err != nil {
		return 0, err
	}
	// Search by breadth. The period divides the amount by which each move misses the next depth.
	depth := map[int]int{set[0]: 0}
	found := []int{set[0]}
	d := 0
	for at := 0; at < len(found); at++ {
		i := found[at]
		for j, v := range p.RawRowView(i) {
			if v == 0 {
				continue
			}
			if _, seen := depth[j]; !seen {
				depth[j], found = depth[i]+1, append(found, j)
			}
			d = gcd(d, depth[i]+1-depth[j])
		}
	}
	return d, nil
}

func gcd(a, b int) int {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}

// Build returns the matrices of the mix, which the caller must not change.
// Consult [Mix.Size] first. It fails only when ctx ends.
func (x Mix) Build(ctx context.Context) ([]*mat.Dense, error) {
	join := Join
	lump := Group.lumpSlotted
	d := Zeros(1, 1)
	if x.Continuous {
		join, lump = joinContinuous, Group.lumpContinuous
	} else {
		d[0].Set(0, 0, 1)
	}
	for i, g := range x.Groups {
		lumped := g.D
		if g.Count > 1 {
			lumped = lump(g, ctx)
		}
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if i == 0 {
			d = lumped
		} else {
			d = join(d, lumped)
		}
	}
	return d, nil
}

// Join superposes two slotted processes: Dk = Σ Aᵢ ⊗ Bₖ₋ᵢ. The phase of b runs fastest.
func Join(a, b []*mat.Dense) []*mat.Dense {
	ma, mb := Phases(a), Phases(b)
	if ma*mb == 1 { // batches may be very large, and a matrix for each product is slow
		var d []*mat.Dense
		for _, p := range dist.Convolve(BatchLaws(a)[0], BatchLaws(b)[0]) {
			d = append(d, mat.NewDense(1, 1, []float64{p}))
		}
		return d
	}
	d := Zeros(len(a)+len(b)-1, ma*mb)
	for k, ak := range a {
		addKronecker(d[k:], ak, b)
	}
	return Trim(d)
}

// joinContinuous superposes two continuous processes by the Kronecker sums Dk = Ak ⊗ I + I ⊗ Bk.
func joinContinuous(a, b []*mat.Dense) []*mat.Dense {
	ma, mb := Phases(a), Phases(b)
	d := Zeros(max(len(a), len(b)), ma*mb)
	for k, ak := range a {
		addKronecker(d[k:], ak, []*mat.Dense{UnitSeries(mb).Dense})
	}
	addKronecker(d, UnitSeries(ma).Dense, b)
	return d
}

// addKronecker adds a ⊗ b[k] to each d[k]. Unlike gonum's product it passes over the zeros of a.
func addKronecker(d []*mat.Dense, a *mat.Dense, b []*mat.Dense) {
	m := Phases(b)
	linalg.Each(a, func(i, j int, v float64) {
		for k, bk := range b {
			for h := range m {
				row := d[k].RawRowView(i*m + h)[j*m:]
				for l, w := range bk.RawRowView(h) { // most rows are too short to be worth a call
					row[l] += v * w
				}
			}
		}
	})
}
