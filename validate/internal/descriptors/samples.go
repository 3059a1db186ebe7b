package descriptors

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/burstq/burstq/internal/limits"
	"github.com/burstq/burstq/internal/plan"
	random "github.com/burstq/burstq/internal/stream"
	"github.com/burstq/burstq/internal/trace"
	"github.com/burstq/burstq/sources"
)

// path is one sample of a stream, which reads the same each time that it is opened.
type path struct {
	open           func() (sources.Cursor, error)
	load, duration float64
	queues         int // that it has passed
}

// sampledTime returns the time over which a replayed source is read: all of a recording, and otherwise
// enough for about two million cells, but no more than ten million changes of rate.
func sampledTime(s *plan.Source, time plan.Time) float64 {
	const cells, changes = 2e6, 1e7
	if !math.IsInf(s.Duration, 1) {
		return s.Duration
	}
	duration := cells * float64(s.Count) / plan.LoadOf(s.Load, plan.All)
	if g := s.Generator(); g != nil {
		duration = min(duration, changes/g.Changes)
	}
	if time == plan.Slotted {
		duration = math.Ceil(duration)
	}
	return min(duration, limits.Length)
}

// replayed describes a recording, or a generator by one sample of one copy.
func (w *walk) replayed(ctx context.Context, source *plan.Source) (*stream, error) {
	copies := float64(source.Count)
	p := &path{load: plan.LoadOf(source.Load, plan.All) / copies, duration: sampledTime(source, w.plan.Time)}
	p.open = func() (sources.Cursor, error) {
		draws := random.Named(1, source.Place()).Replication(0)
		return source.Replay.Open(&draws)
	}
	s, err := w.sample(ctx, p)
	if err != nil {
		return nil, err
	}
	s.rate.Value = p.load
	if w.plan.Time == plan.Continuous && source.Generator() == nil {
		w.remark(fmt.Sprintf("the peak is the highest rate in a window of %d mean gaps", peakCells))
	}
	if math.IsInf(source.Duration, 1) {
		s.rate.Basis = Exact
		w.remark(fmt.Sprintf("has no matrices, so it is described by one sample path, of length %.3g", p.duration))
	}
	if g := source.Generator(); g != nil {
		s.batch = exact(source.Peak / copies)
		w.remarkOnMemory(g, p.duration)
	}
	if copies > 1 {
		s = s.scaled(copies)
		w.addGaps(ctx, s)
	}
	return s, nil
}

// remarkOnMemory says so if one sample of a generator is too short to stand for it.
func (w *walk) remarkOnMemory(g *sources.Generator, duration float64) {
	const enough = 1000
	if g.OnLaw.Kind == sources.Pareto || g.OffLaw.Kind == sources.Pareto {
		w.remark("a sample holds too few of the longest Pareto periods, " +
			"so the estimates for long windows and lags run low")
	} else if duration < enough*g.Memory {
		w.remark(fmt.Sprintf(
			"the sample is only %.2g times as long as the source's memory, so the estimates are rough",
			duration/g.Memory,
		))
	}
}

// sample reads a path once, in memory that does not grow with its length.
func (w *walk) sample(ctx context.Context, p *path) (*stream, error) {
	cursor, err := p.open()
	if err != nil {
		return nil, err
	}
	defer cursor.Close()
	o := w.newObserver(p)
	for n := 0; n%4096 != 0 || ctx.Err() == nil; n++ {
		t, cells, err := cursor.Next()
		switch {
		case errors.Is(err, io.EOF), err == nil && t > p.duration:
			w.remark("a sample cannot tell the limit of the index of dispersion; see whether the curve levels off")
			return w.conclude(o, p), nil
		case err != nil:
			return nil, err
		case cells > 0:
			o.add(t, float64(cells))
		}
	}
	return nil, ctx.Err()
}

// observer gathers the statistics of a path.
type observer struct {
	slotted bool
	cells   float64
	lengths []float64 // of the windows: the scales' own, then one for the peak and one for the bandwidth
	windows []trace.Windows
	most    float64         // cells in a window for the peak
	counts  map[int64]int64 // the windows for the bandwidth, by their cells
	series  *serial         // of the cells in slots, or of the gaps between cells
	last    float64         // the time of the latest cell
}

// The windows for the peak in continuous time hold so many cells on average, and there are at least
// so many of those for the bandwidth.
const peakCells, bandwidthWindows = 10, 1000

func (w *walk) newObserver(p *path) *observer {
	o := &observer{slotted: w.plan.Time == plan.Slotted, counts: map[int64]int64{}}
	for _, t := range w.Windows {
		if p.duration/t >= trace.LeastWindows {
			o.lengths = append(o.lengths, t)
		}
	}
	forPeak, forBandwidth := peakCells/p.load, p.duration/bandwidthWindows
	items := p.load * p.duration
	if o.slotted {
		forPeak, forBandwidth, items = 1, max(math.Floor(forBandwidth), 1), p.duration
	}
	o.lengths = append(o.lengths, forPeak, forBandwidth)
	for _, t := range o.lengths {
		o.windows = append(o.windows, trace.Windows{Count: int64(min(trace.Scale(p.duration, t), 1<<62))})
	}
	o.windows[len(o.windows)-2].Count = math.MaxInt64 // the last one counts too, though it is not whole
	o.windows[len(o.windows)-2].Each = func(cells float64) { o.most = max(o.most, cells) }
	o.windows[len(o.windows)-1].Each = func(cells float64) { o.counts[int64(cells)]++ }
	o.series = newSerial(w.Lags, items/trace.LeastWindows)
	return o
}

func (o *observer) add(t, cells float64) {
	if o.slotted {
		t = math.Floor(t)
		o.series.add(int64(t), cells)
	} else if o.cells > 0 { // the gap before the first cell is not seen
		o.series.add(int64(o.cells)-1, t-o.last)
	}
	o.cells += cells
	o.last = t
	for i, length := range o.lengths {
		window := t / length
		if !o.slotted {
			window = trace.Scale(t, length)
		}
		o.windows[i].Add(int64(min(window, 1<<62)), cells)
	}
}

// conclude returns the stream that was observed.
func (w *walk) conclude(o *observer, p *path) *stream {
	for i := range o.windows {
		o.windows[i].Close()
	}
	own := len(o.lengths) - 2
	s := &stream{rate: Number{o.cells / p.duration, Sampled}, peak: Number{o.most / o.lengths[own], Sampled}, path: p}
	for i := range own {
		s.windows = append(s.windows, Number{o.windows[i].Variance(), Sampled})
	}
	if own == 0 {
		w.remark(fmt.Sprintf("is too short for an index of dispersion, which takes %d windows", trace.LeastWindows))
	}
	if o.slotted {
		s.batch = s.peak
		_, s.variance, s.covariance = o.series.moments(max(math.Ceil(p.duration), o.last+1))
	} else {
		mean, variance, covariance := o.series.moments(o.cells - 1)
		s.gapSCV, s.gapCorrelation = variance.times(1/(mean*mean)), covariance.times(1/variance.Value)
	}
	length, windows := o.lengths[own+1], o.windows[own+1].Count
	s.bandwidth = sampledBandwidth(o.counts, windows, length)
	w.remark(fmt.Sprintf(
		"the effective bandwidth is that of windows of length %.4g, not its limit for long ones", length,
	))
	return s
}
