package plan

// The features of what is measured. They concern engines alone, since a solver leaves out the rows that it lacks.
const (
	ContentMeasures Feature = "tail, full, moment and cross_moment"
	DelayMeasures   Feature = "delay_tail and delay_quantile"
	LossRuns        Feature = "loss_burst"
	ActiveCopies    Feature = "active"
	Paths           Feature = "rows by path"
	EndToEnd        Feature = "loss and delay by source"

	PointMasses   Feature = "pmf"
	Periods       Feature = "busy_period, busy_tail and idle_tail"
	RunLengths    Feature = "loss_burst_tail"
	SeenOnArrival Feature = "on_arrival"
	JointActive   Feature = "active_above"
	JourneyDelays Feature = "delay_tail and delay_quantile by source and path"
	JourneyRuns   Feature = "runs of losses by source and path"
	ServerTimes   Feature = "wait and utilization of packets"
)

// Measures returns the features of what is measured.
func (p *Plan) Measures() (f Features) {
	m := &p.Measure
	f.add(len(m.Tail)+len(m.Moment) > 0 || m.Full || m.CrossMoment, ContentMeasures)
	f.add(len(m.DelayTail)+len(m.DelayQuantile) > 0, DelayMeasures)
	f.add(m.LossBurst, LossRuns)
	f.add(len(m.Active) > 0, ActiveCopies)
	f.add(len(p.Paths) > 0, Paths)
	f.add(p.EndToEnd(), EndToEnd)
	f.add(len(m.Pmf) > 0, PointMasses)
	f.add(m.NeedsPeriods(), Periods)
	f.add(len(m.LossBurstTail) > 0, RunLengths)
	f.add(m.OnArrival, SeenOnArrival)
	f.add(m.ActiveAbove != nil, JointActive)
	f.add(len(m.DelayTail)+len(m.DelayQuantile) > 0 && p.NeedsJourneys(), JourneyDelays)
	f.add(m.NeedsRuns() && p.NeedsJourneys(), JourneyRuns)
	f.add((m.Wait || m.Utilization) && !p.ConstantService(), ServerTimes)
	return f
}

// NeedsPeriods reports whether anything is asked about busy or idle periods.
func (m *Measure) NeedsPeriods() bool { return m.BusyPeriod || len(m.BusyTail)+len(m.IdleTail) > 0 }

// NeedsRuns reports whether anything is asked about runs of lost cells.
func (m *Measure) NeedsRuns() bool { return m.LossBurst || len(m.LossBurstTail) > 0 }

// NeedsJourneys reports whether the tails of delay or the runs of losses must be counted
// end to end, because the rows of sources and paths cannot be read off those of a queue.
func (p *Plan) NeedsJourneys() bool {
	m := &p.Measure
	if !p.EndToEnd() || len(m.DelayTail)+len(m.DelayQuantile) == 0 && !m.NeedsRuns() {
		return false
	}
	if len(p.Queues) > 1 || len(p.Paths) > 0 || p.Queues[0].StartContent > 0 || p.Cyclic || p.Queues[0].Latency > 0 {
		return true
	}
	for s := range p.Sources {
		if _, ok := p.OwnClass(s); !ok || p.Sources[s].Police != nil {
			return true
		}
	}
	return false
}

// OwnClass returns the class, or All, whose cells at the only queue are just those of a source.
func (p *Plan) OwnClass(source int) (class int, ok bool) {
	if len(p.Sources) == 1 {
		return All, true
	}
	classes := p.Reported(p.Sources[source].Load)
	if len(classes) != 2 {
		return 0, false
	}
	class = classes[1]
	for other := range p.Sources {
		if other != source && p.Sources[other].Load[class] > 0 {
			return 0, false
		}
	}
	return class, true
}

// CertainPaths returns, for each source, the reported path that all its cells follow, or -1.
// A path that any cell takes by chance is given to no source: a lost cell belongs to it only in part.
func (p *Plan) CertainPaths() []int {
	byChance := make([]bool, len(p.Paths))
	for s := range p.Sources {
		for _, share := range p.Hops[p.Sources[s].Hop].Ahead {
			byChance[share.Path] = byChance[share.Path] || share.Probability < 1
		}
	}
	paths := make([]int, len(p.Sources))
	for s := range paths {
		paths[s] = -1
		for _, share := range p.Hops[p.Sources[s].Hop].Ahead {
			if !byChance[share.Path] {
				paths[s] = share.Path
			}
		}
	}
	return paths
}
