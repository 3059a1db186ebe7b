package plan

// measureAccounts is accounts for the fields of Measure.
var measureAccounts = map[string]account{
	"Measure.QueuesOnly":    {},
	"Measure.Tail":          {func(m *parts) { m.measure.Tail = []float64{1} }, ContentMeasures},
	"Measure.Full":          {func(m *parts) { m.measure.Full = true }, ContentMeasures},
	"Measure.Moment":        {func(m *parts) { m.measure.Moment = []int{2} }, ContentMeasures},
	"Measure.CrossMoment":   {func(m *parts) { m.measure.CrossMoment = true }, ContentMeasures},
	"Measure.DelayTail":     {func(m *parts) { m.measure.DelayTail = []float64{1} }, DelayMeasures},
	"Measure.DelayQuantile": {func(m *parts) { m.measure.DelayQuantile = []float64{0.5} }, DelayMeasures},
	"Measure.LossBurst":     {func(m *parts) { m.measure.LossBurst = true }, LossRuns},
	"Measure.Active":        {func(m *parts) { m.measure.Active = []int{1} }, ActiveCopies},
	"Measure.DecayRate":     {}, // no engine measures it
	"Measure.Pmf":           {func(m *parts) { m.measure.Pmf = []float64{1} }, PointMasses},
	"Measure.BusyPeriod":    {func(m *parts) { m.measure.BusyPeriod = true }, Periods},
	"Measure.BusyTail":      {func(m *parts) { m.measure.BusyTail = []float64{1} }, Periods},
	"Measure.IdleTail":      {func(m *parts) { m.measure.IdleTail = []float64{1} }, Periods},
	"Measure.LossBurstTail": {func(m *parts) { m.measure.LossBurstTail = []int{1} }, RunLengths},
	"Measure.OnArrival":     {func(m *parts) { m.measure.OnArrival = true }, SeenOnArrival},
	"Measure.ActiveAbove":   {func(m *parts) { m.measure.Active, m.measure.ActiveAbove = []int{1}, new(1.0) }, JointActive},
	"Measure.Wait":          {packets(func(m *parts) { m.queue.Servers, m.measure.Wait = 2, true }), ServerTimes},
	"Measure.Utilization":   {packets(func(m *parts) { m.queue.Servers, m.measure.Utilization = 2, true }), ServerTimes},
	"Measure.Times":         {func(m *parts) { m.measure.Times = []float64{1} }, Transient},
	"Measure.Paths":         {func(m *parts) { m.measure.Paths, m.measure.QueuesOnly = [][]string{{"port"}}, false }, Paths},
}
