package plan

// The features of what is measured. They concern engines alone, since a solver leaves out the rows that it lacks.
const (
	ContentMeasures Feature = "tail, full, moment and cross_moment"
	DelayMeasures   Feature = "delay_tail and delay_quantile"
	LossRuns        Feature = "loss_burst"
	ActiveCopies    Feature = "active"
	Paths           Feature = "rows by path"
	EndToEnd        Feature = "loss and delay by source"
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
	return f
}
