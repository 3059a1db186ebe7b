package decompose

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sources"
	"github.com/burstq/burstq/validate/internal/traffic"
)

// ClassFate is what a solver of one queue found for one class.
type ClassFate struct {
	Loss             float64
	Delay, Occupancy float64 // or negative, if the solver does not give them
	// The first says that Loss is exact, and the second that Delay and Occupancy are.
	ExactLoss, ExactStay bool
}

// ClassJob is the work of solving one queue by class.
type ClassJob struct {
	Seconds float64
	Run     func(context.Context) ([]ClassFate, error)

	standIn bool // LIFD is solved in place of the queue's own rule of push-out
}

// ClassSolver returns a job of at most the given seconds for a plan of one queue, or why there is none.
type ClassSolver func(p *plan.Plan, seconds float64) (ClassJob, error)

// The time that one queue's classes should take, may take to keep the queue's own rule
// of push-out, and may take if nothing else is left.
const (
	classSeconds     = 1.0
	fairClassSeconds = 10.0
	slowClassSeconds = 300.0
)

// given is a process that is known by its matrices.
type given sources.Matrices

func (given) Kind() string                         { return "dbmap" }
func (g given) PerSlot() (sources.Matrices, error) { return sources.Matrices(g), nil }

// alone returns the plan of a queue fed by one process, whose streams are the classes.
func (j *Job) alone(queue queues.Queue, input *traffic.Process) (*plan.Plan, error) {
	source := sources.Source{Name: "input", Process: given(input.D)}
	for _, shares := range input.Shares() {
		named := sources.Shares{}
		for c, name := range j.plan.ClassNames {
			named[name] = shares[c]
		}
		source.Class = append(source.Class, named)
	}
	queue.Next, queue.StartContent = nil, 0
	return plan.Build(plan.Slotted, j.plan.ClassNames, []sources.Source{source}, []queues.Queue{queue}, plan.Measure{})
}

// classCost estimates solveClasses, by asking about a small input with the same classes.
func (j *Job) classCost(q int) (float64, error) {
	queue, l := &j.plan.Queues[q], &j.layouts[q]
	if floats.Sum(queue.Load) == 0 {
		return 0, nil
	}
	if job, ok := j.ownClassJob(q); ok {
		return job.Seconds, nil
	}
	// Two phases at half the rate, with batches as large as the true ones.
	d := make([]*mat.Dense, int(max(l.shape.SourceBatch+l.shape.LinkBatch, 2))+1)
	for k := range d {
		probability := min(queue.Rate/float64(len(d)), 1) / float64(len(d))
		if k == 0 {
			probability = 1 - probability*float64(len(d)-1)
		}
		d[k] = mat.NewDense(2, 2, []float64{0.9 * probability, 0.1 * probability, 0.1 * probability, 0.9 * probability})
	}
	probe, err := traffic.New(d)
	if err != nil {
		return 0, err
	}
	job, err := j.classJob(
		q,
		probe.Regroup([][]float64{floats.ScaleTo(make([]float64, len(queue.Load)), 1/floats.Sum(queue.Load), queue.Load)}),
	)
	growth := math.Pow(min(l.shape.Phases(), leastPhases)/2, 3)
	return max(job.Seconds, min(job.Seconds*growth, classSeconds)), err
}

// ownClassJob returns the job for a queue that only sources feed, as they are, if it is quick.
func (j *Job) ownClassJob(q int) (ClassJob, bool) {
	if len(j.plan.Queues[q].Feeders) > 0 {
		return ClassJob{}, false
	}
	alone := j.plan.Alone(q)
	alone.Measure = plan.Measure{}
	job, err := j.options.ByClass(alone, exactSeconds)
	return job, err == nil
}

// classJob returns the job for queue q. Only LIFD can be solved at any capacity, so it
// stands in where the queue's own rule of push-out is out of reach.
func (j *Job) classJob(q int, input *traffic.Process) (ClassJob, error) {
	queue := j.plan.Queues[q].Queue
	if !j.layouts[q].PushesOut || queue.PushOut == (policies.LIFD{}) {
		return j.largestJob(queue, input, slowClassSeconds)
	}
	if job, err := j.largestJob(queue, input, fairClassSeconds); err == nil {
		return job, nil
	}
	queue.PushOut = policies.LIFD{}
	job, err := j.largestJob(queue, input, slowClassSeconds)
	job.standIn = true
	return job, err
}

// largestJob returns the job for the most phases of an input that can be solved
// quickly, or else for two phases within the given seconds.
func (j *Job) largestJob(queue queues.Queue, input *traffic.Process, seconds float64) (ClassJob, error) {
	for phases := min(leastPhases, input.Phases()); ; phases = phases * 2 / 3 {
		small, err := input.Reduce(phases)
		if err != nil {
			return ClassJob{}, err
		}
		p, err := j.alone(queue, small)
		if err != nil {
			return ClassJob{}, err
		}
		if phases <= 2 {
			return j.options.ByClass(p, seconds)
		}
		if job, err := j.options.ByClass(p, classSeconds); err == nil {
			return job, nil
		}
	}
}

// solveClasses hands a queue to the solvers of one queue. Its input becomes one
// process with class shares in each phase, as in Fonseca's section 5.3.
func (w *walk) solveClasses(ctx context.Context, s *station) ([]ClassFate, error) {
	job, own := w.ownClassJob(s.index)
	if !own {
		shares := make([][]float64, len(s.streams))
		for i, flows := range s.streams {
			shares[i] = make([]float64, w.plan.Classes())
			for _, f := range flows {
				shares[i][f.class] += f.rate
			}
			floats.Scale(1/floats.Sum(shares[i]), shares[i])
		}
		input := traffic.Join(s.input.Sources, s.input.Links).Shortened().Regroup(shares)
		var err error
		if job, err = w.classJob(s.index, input); err != nil {
			return nil, err
		}
	}
	if job.standIn {
		w.replaced = append(w.replaced, s.Place())
	}
	if slices.ContainsFunc(s.Feeders, func(f int) bool { return w.layouts[f].Priority }) {
		w.resorted = append(w.resorted, s.Place())
	}
	fates, err := job.Run(ctx)
	for c := range fates {
		exact := own && (s.exact || s.Thresholds)
		fates[c].ExactLoss, fates[c].ExactStay = fates[c].ExactLoss && exact, fates[c].ExactStay && exact
	}
	return fates, err
}

// divideByClass scales the flows of each class to what its solver found. That solver
// may have seen a smaller input; so, where classes do not change the totals, it only
// says how the classes divide the totals of the larger one.
func (s *station) divideByClass() {
	byClass, loads := make([][]*flow, len(s.classes)), make([]float64, len(s.classes))
	for i := range s.flows {
		f := &s.flows[i]
		byClass[f.class] = append(byClass[f.class], f)
		loads[f.class] += f.rate
	}
	// One flow for each class stands for the solver's answer while it is corrected.
	totals := make([]*flow, len(s.classes))
	held := 0.0
	served := 0.0
	pooledDelay := max(s.total.Delay()-s.early(), 0)
	for c := range s.classes {
		fate := &s.classes[c]
		totals[c] = &flow{rate: loads[c], loss: fate.Loss}
		switch {
		case fate.Delay < 0 && fate.Occupancy >= 0 && (s.Priority || !s.PushesOut) && totals[c].served() > 0:
			fate.Delay = fate.Occupancy / totals[c].served()
		case fate.Delay < 0:
			fate.Delay = pooledDelay
		}
		if fate.Occupancy < 0 {
			fate.Occupancy = totals[c].served() * fate.Delay
		}
		held, served = held+fate.Occupancy, served+totals[c].served()
	}
	longer := 1.0
	if !s.Thresholds {
		scaleLosses(totals, s.total.Loss())
		if held > 0 {
			longer = pooledDelay * served / held
		}
	}
	for c, flows := range byClass {
		fate := &s.classes[c]
		if held > 0 && !s.Thresholds {
			fate.Occupancy *= pooledDelay * s.offered() * (1 - s.total.Loss()) / held
		}
		if len(flows) > 0 {
			// The top class is lost only on arrival. A victim's fate hardly depends on how it came.
			for i := 0; s.PushesOut && floats.Sum(loads[:c]) > 0 && i < len(flows); i++ {
				flows[i].loss = totals[c].loss
			}
			scaleLosses(flows, totals[c].loss)
			scaleDelays(flows, fate.Delay*longer)
		}
	}
}
