package packet

import (
	"slices"

	"github.com/burstq/burstq/internal/law"
	"github.com/burstq/burstq/internal/linalg"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// ladder is the distribution of the work when service times are made of phases. Above 0 its density,
// by the phase of the sources, is start·exp(K·x)·Ends. A state of K is a phase of the sources and one of a service.
type ladder struct {
	*Process
	first    []int // by stream: the first of its phases of service
	services []*law.Phases
	width    int // the phases of all services
	k, ends  *mat.Dense
	begins   *mat.Dense // the rate at which chosen work comes in each phase, by the state that it starts
}

// newLadder takes the Q of betweenBusyPeriods for the chosen work.
//
// The work is a sum of ladder heights. Each is what is left of a service after a random part of it has been
// worked off, with the busy periods that interrupted it cut out. So Ends = −(Q ⊕ S)⁻¹·(I ⊗ exits), and
// K = I ⊗ S + Ends·begins, where S holds the rates between the phases of service.
func (p *Process) newLadder(outside *mat.Dense, counts chosen) (*ladder, error) {
	l := &ladder{Process: p}
	for _, s := range p.Streams {
		l.first, l.services = append(l.first, l.width), append(l.services, s.Service.Phases())
		l.width += len(l.services[len(l.first)-1].Start)
	}
	m := len(p.Moves)
	n := m * l.width
	l.k, l.begins = mat.NewDense(n, n, nil), mat.NewDense(m, n, nil)
	exits := mat.NewDense(n, m, nil)
	for phase := range m {
		for stream, service := range l.services {
			at := phase*l.width + l.first[stream]
			linalg.Each(service.Generator, func(i, j int, v float64) { l.k.Set(at+i, at+j, v) })
			for i, exit := range service.Exits {
				exits.Set(at+i, phase, exit)
			}
		}
	}
	both := mat.DenseCopyOf(l.k)
	linalg.Each(outside, func(i, j int, v float64) {
		for s := 0; i != j && s < l.width; s++ {
			both.Set(i*l.width+s, j*l.width+s, v)
		}
	})
	stays, err := linalg.Fundamental(both, linalg.BlockOf(exits).RowSums())
	if err != nil {
		return nil, err
	}
	l.ends = linalg.SparseProduct(stays, exits)
	p.eachPacket(func(phase int, mv *Move, _, class int, rate float64) {
		if counts(mv, class) {
			l.start(l.begins.RawRowView(phase), mv.To, mv.Stream, rate)
		}
	})
	l.k.Add(l.k, linalg.SparseProduct(l.ends, l.begins))
	return l, nil
}

// start adds to a row of states a flow of services of a stream that begin in a phase of the sources.
func (l *ladder) start(row []float64, phase, stream int, rate float64) {
	start := l.services[stream].Start
	floats.AddScaled(row[phase*l.width+l.first[stream]:][:len(start)], rate, start)
}

// partRates returns the rates of the moves that bring a packet of a part.
func (p *Process) partRates(part int) *mat.Dense {
	return p.rates(func(mv *Move) float64 {
		if mv.Batch == 0 || mv.Stream != part/p.Classes {
			return 0
		}
		return mv.share(0, part%p.Classes)
	})
}

// integral returns the integral of exp(K·x)·a over all x.
func (l *ladder) integral(a mat.Matrix) *mat.Dense {
	var sum mat.Dense
	_ = sum.Solve(l.k, a) // it warns only of the condition, at a load within rounding of 1
	sum.Scale(-1, &sum)
	return &sum
}

// delay returns the work that the packets of a part find, followed by their own service.
func (l *ladder) delay(idle []float64, part int) *absorption {
	arriving := linalg.BlockOf(l.partRates(part)).RowSums()
	own, n := l.services[part/l.Classes], len(l.Moves)*l.width
	var seen mat.VecDense // the rate at which each state ends the work that such a packet finds
	seen.MulVec(l.ends, mat.NewVecDense(len(arriving), arriving))
	a := &absorption{
		speed:   max(-mat.Min(l.k), -mat.Min(own.Generator)),
		now:     slices.Concat(linalg.Times(idle, l.begins), own.Start),
		weights: slices.Concat(mat.Col(nil, 0, l.integral(&seen)), slices.Repeat([]float64{1}, len(own.Start))),
	}
	floats.Scale(floats.Dot(idle, arriving), a.now[n:])
	var rates []rate
	linalg.Each(l.k, func(i, j int, v float64) { rates = append(rates, rate{i, j, v}) })
	linalg.Each(own.Generator, func(i, j int, v float64) { rates = append(rates, rate{n + i, n + j, v}) })
	for i := range n {
		if l.k.At(i, i) == 0 {
			rates = append(rates, rate{i, i, 0})
		}
		for j, p := range own.Start {
			rates = append(rates, rate{i, n + j, p * seen.AtVec(i)})
		}
	}
	rates = uniformized(rates, a.speed)
	a.work = float64(len(rates)) / float64(len(a.now))
	a.step = func(next, now []float64) { apply(next, now, rates, 1) }
	return a
}
