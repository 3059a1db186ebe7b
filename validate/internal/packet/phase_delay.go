package packet

import (
	"cmp"
	"context"
	"slices"

	"github.com/burstq/burstq/internal/dist"
	"github.com/burstq/burstq/internal/law"
	"github.com/burstq/burstq/internal/linalg"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// line is where the admitted packets of one part begin, per unit time, under FIFO service.
type line struct {
	*servers
	atOnce float64
	// waiting is by the number of packets that wait ahead, and then by the census.
	waiting []float64
}

func (s *servers) newLines(q *Queue) []line {
	return slices.Repeat([]line{{servers: s}}, q.Parts())
}

// join adds a flow of packets that find some content, in a batch that came at a lower one.
func (l *line) join(content, census, found int, rate float64) {
	switch {
	case rate == 0:
	case found < l.count:
		l.atOnce += rate
	default:
		at := (found - l.count) * l.width
		if lacking := at + l.width - len(l.waiting); lacking > 0 {
			l.waiting = append(l.waiting, make([]float64, lacking)...)
		}
		if content >= l.count { // no service begins, so the census stays
			l.waiting[at+census] += rate
			return
		}
		for _, full := range l.started(census, min(content, l.count), l.count) {
			l.waiting[at+full.to] += rate * full.weight
		}
	}
}

// addDelays adds the waits and the tails of the delay. A packet waits for one end of service more
// than there are packets waiting ahead of it, and all servers are busy meanwhile.
func (s *servers) addDelays(q *Queue, r *Result, lines []line) error {
	changes, ends := mat.NewDense(s.width, s.width, nil), mat.NewDense(s.width, s.width, nil)
	for census := range s.width {
		for _, l := range s.change[s.count][census] {
			changes.RawRowView(census)[l.to] += l.weight
		}
		for _, l := range s.ends(s.count+1, census) {
			ends.RawRowView(census)[l.to] += l.weight
		}
	}
	exits := linalg.BlockOf(ends).RowSums()
	stays, err := linalg.Fundamental(mat.DenseCopyOf(changes), slices.Clone(exits))
	if err != nil {
		return err
	}
	next, untilEnd := linalg.SparseProduct(stays, ends), linalg.BlockOf(stays).RowSums()
	wait := make([]float64, s.width) // by census, behind so many waiting packets
	longer := make([]float64, s.width)
	for at := 0; at <= (q.Top-s.count)*s.width; at += s.width {
		copy(longer, untilEnd)
		for census := range longer {
			longer[census] += floats.Dot(next.RawRowView(census), wait)
		}
		wait, longer = longer, wait
		for part, l := range lines {
			if at < len(l.waiting) {
				r.Flows[part].Wait += floats.Dot(l.waiting[at:][:s.width], wait)
			}
		}
	}
	for part := range lines {
		if own := q.Streams[part/q.Classes].Service.Phases(); r.Flows[part].Served > 0 {
			r.Flows[part].Late = lines[part].delay(changes, ends, own).late
		}
	}
	r.finish(q)
	return nil
}

// delay returns the time until the line's packets have waited and been served.
func (l *line) delay(changes, ends *mat.Dense, own *law.Phases) *absorption {
	first := len(own.Start) // the states of waiting follow the phases of the packet's own service
	a := &absorption{now: slices.Concat(own.Start, l.waiting)}
	floats.Scale(l.atOnce, a.now[:first])
	var serving, changing, ending []rate
	linalg.Each(own.Generator, func(i, j int, v float64) { serving = append(serving, rate{i, j, v}) })
	linalg.Each(ends, func(i, j int, v float64) { ending = append(ending, rate{i, j, v}) })
	linalg.Each(changes, func(i, j int, v float64) { changing = append(changing, rate{i, j, v}) })
	leaving := linalg.BlockOf(changes).RowSums()
	floats.Add(leaving, linalg.BlockOf(ends).RowSums())
	a.speed = max(slices.Max(leaving), -mat.Min(own.Generator))
	for i, v := range leaving {
		changing = append(changing, rate{i, i, -v})
	}
	serving, changing = uniformized(serving, a.speed), uniformized(changing, a.speed)
	a.work = float64(len(changing)+len(ending)) / float64(l.width)
	a.step = func(next, now []float64) {
		apply(next, now, serving, 1)
		for at := first; at < len(now); at += l.width {
			apply(next[at:], now[at:], changing, 1)
			if at > first {
				apply(next[at-l.width:], now[at:], ending, 1/a.speed)
				continue
			}
			for _, end := range ending {
				floats.AddScaled(next[:first], now[at+end.from]*end.value/a.speed, own.Start)
			}
		}
	}
	return a
}

// rate is an entry of a sparse matrix.
type rate struct {
	from, to int
	value    float64
}

// uniformized returns I + T/speed, for the entries of a T whose whole diagonal is listed.
func uniformized(rates []rate, speed float64) []rate {
	for i := range rates {
		r := &rates[i]
		if r.value /= speed; r.from == r.to {
			r.value = max(r.value+1, 0)
		}
	}
	return rates
}

func apply(next, now []float64, rates []rate, scale float64) {
	for _, r := range rates {
		next[r.to] += scale * r.value * now[r.from]
	}
}

// absorption is the time until a chain ends, by uniformization: its steps come as a Poisson process.
type absorption struct {
	speed    float64
	now      []float64
	step     func(next, now []float64) // adds to zeros
	work     float64                   // of a step, for each state
	weights  []float64                 // of the states, in what survives; nil for 1 each
	survival []float64                 // after each number of steps so far
}

// late returns what survives until x.
func (a *absorption) late(ctx context.Context, x float64) (Value, error) {
	const mostWork, negligible = 5e9, 1e-16
	mean, sum := a.speed*x, 0.0
	var next []float64
	for steps := 0; ; steps++ {
		if steps == len(a.survival) {
			if float64(steps)*(a.work*float64(len(a.now))+20) > mostWork || ctx.Err() != nil {
				return Value{}, cmp.Or(ctx.Err(), ErrTooFar)
			}
			if next == nil {
				next = make([]float64, len(a.now))
			}
			a.survival = append(a.survival, a.advance(next))
			a.now, next = next, a.now
		}
		term := dist.PoissonAt(steps, mean) * a.survival[steps]
		sum += term
		if a.survival[steps] < linalg.Underflow || float64(steps) > mean+1 && term <= negligible*sum*(1-mean/float64(steps)) {
			return Value{Value: sum}, nil
		}
	}
}

// advance sets next to the states one step later, and returns what survives now.
func (a *absorption) advance(next []float64) float64 {
	for i, v := range a.now {
		if next[i] = 0; v < linalg.Underflow*1e5 {
			a.now[i] = 0
		}
	}
	a.step(next, a.now)
	if a.weights != nil {
		return floats.Dot(a.now, a.weights)
	}
	return floats.Sum(a.now)
}
