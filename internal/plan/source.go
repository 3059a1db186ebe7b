package plan

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/law"
	"github.com/burstq/burstq/internal/limits"
	"github.com/burstq/burstq/internal/linalg"
	"github.com/burstq/burstq/internal/markov"
	"github.com/burstq/burstq/sources"
)

func (b *builder) source(given *sources.Source) Source {
	s := Source{
		Name: given.Name, Process: given.Process, Count: max(given.Count, 1),
		FirstCell: -1, StartOn: -1, FanIn: 1, Scatter: given.Scatter, HotSpot: given.HotSpot,
		Duration: math.Inf(1), Peak: math.Inf(1),
	}
	key := s.Place()
	counted := given.Count != 0 && b.faults.Whole(key+".count", float64(given.Count), 1, limits.Copies)
	err := s.takeParts()
	if counted || s.Count > max(given.Count, 1) {
		b.copies += s.Count
		if b.copies > limits.AllCopies && b.copies-s.Count <= limits.AllCopies {
			b.faults.Add(key+".count", fmt.Sprintf("brings the copies of all sources over %d; use fewer", limits.AllCopies))
		}
	}
	b.entry(key, given)
	if b.entries > limits.MatrixCells {
		return s
	}
	var rates []float64
	if err == nil {
		rates, err = b.process(&s)
	}
	b.faults.Under(key, err)
	if b.entries > limits.MatrixCells {
		b.faults.Add(
			key,
			fmt.Sprintf(
				"brings the matrices of all sources over %d entries; use count for copies, or fewer states",
				limits.MatrixCells,
			),
		)
	}
	b.marks(&s, given, len(rates))
	b.sizeOf(&s, given)
	if err != nil {
		return s
	}
	if b.Time == Continuous {
		s.Gaps = gapsOf(s.Process)
	}
	b.fanIn(&s, given.FanIn, rates)
	b.noteRounding(&s)
	s.Switches = len(rates) == 2 && rates[0] == 0 && rates[1] > 0
	b.start(&s, given.StartOn)
	s.spread(rates, b.Classes())
	b.police(&s, given.Police)
	return s
}

// takeParts puts the parts of a superposition in its place.
func (s *Source) takeParts() error {
	whole, ok := s.Process.(sources.Superposition)
	if !ok {
		return nil
	}
	part, copies, err := whole.Parts()
	if err != nil {
		return err
	}
	if all := float64(s.Count) * float64(copies); all < 1 || all > limits.Copies {
		return bad.Key("count", fmt.Sprintf(
			"makes %.0f parts, with %d in each copy; give from 1 to %d in all", all, copies, limits.Copies,
		))
	}
	s.Process = part
	s.Count *= copies
	return nil
}

// process resolves the process of s and returns the mean rate of one copy in each state.
func (b *builder) process(s *Source) (rates []float64, err error) {
	slotted, isSlotted := s.Process.(sources.Slotted)
	continuous, isContinuous := s.Process.(sources.Continuous)
	fluid, isFluid := s.Process.(sources.Fluid)
	replay, isReplay := s.Process.(sources.Replay)
	generated, isGenerated := s.Process.(sources.Generated)
	var generator *sources.Generator
	if isGenerated && b.Time != Fluid {
		if generator, err = generated.Generator(b.Time == Slotted); err != nil {
			return nil, err
		}
	}
	switch {
	case s.Process == nil:
		return nil, bad.Key("kind", "is missing; give the source a process")
	case generator != nil && !generator.Markov:
		rates, err = s.setReplay(generator)
		if b.Time == Slotted {
			s.Peak = float64(s.Count) * math.Ceil(generator.Peak)
		}
	case b.Time == Slotted && isSlotted:
		rates, err = s.setMatrices(slotted.PerSlot, markov.Stochastic)
		s.Peak = float64(s.Count * (len(s.D) - 1))
	case b.Time == Continuous && isContinuous:
		rates, err = s.setMatrices(continuous.PerTime, markov.Conservative)
	case b.Time == Fluid && isFluid:
		rates, err = s.setFlow(fluid)
	case b.Time != Fluid && isReplay:
		if replay, err = b.recorded(s, replay); err == nil {
			rates, err = s.setReplay(replay)
		}
	default:
		fits := Fluid
		if isSlotted || isReplay || isGenerated {
			fits = Slotted
		} else if isContinuous {
			fits = Continuous
		}
		return nil, bad.Key(
			"kind",
			fmt.Sprintf(
				"%q does not exist in %s time; choose another kind, or set time = %q", s.Process.Kind(), b.Time, fits,
			),
		)
	}
	b.entries += len(rates) * len(rates) * max(len(s.D), 1)
	return rates, err
}

// setMatrices checks the matrices again, because a user's own kind may not have.
func (s *Source) setMatrices(
	get func() (sources.Matrices, error), check func([]*mat.Dense) ([]*mat.Dense, error),
) ([]float64, error) {
	d, err := get()
	if err != nil {
		return nil, err
	}
	if d, err = check(d); err != nil {
		return nil, err
	}
	for len(d) > 1 && mat.Max(d[len(d)-1]) == 0 {
		d = d[:len(d)-1]
	}
	s.D = d
	s.Stationary, err = linalg.Stationary(d.Sum())
	return d.Rates(), err
}

func (s *Source) setFlow(process sources.Fluid) ([]float64, error) {
	flow, err := process.Flow()
	if err != nil {
		return nil, err
	}
	generator, err := markov.Conservative([]*mat.Dense{flow.Generator})
	if err != nil {
		return nil, err
	}
	flow.Generator, s.Flow = generator[0], &flow
	m, _ := flow.Generator.Dims()
	twoStates := flow.BurstRate > 0 || flow.OnLaw.Kind != sources.Exponential
	if len(flow.Rates) != m || twoStates && m != 2 ||
		slices.ContainsFunc(flow.Rates, func(r float64) bool { return !(r >= 0 && r <= 1e30) }) {
		return nil, bad.Key(
			"", "needs one rate from 0 to 1e30 for each state, and two states with an on law or a burst rate",
		)
	}
	if _, err := law.New(law.Spec[sources.LawKind](flow.OnLaw), 1); err != nil {
		return nil, bad.Key("on_law", err.Error())
	}
	if flow.BurstRate > 0 {
		s.Stationary = []float64{0, flow.BurstRate / flow.Generator.At(1, 0)}
		if on := s.Stationary[1] * float64(s.Count); !(on <= limits.AllCopies) {
			return nil, bad.Key(
				"burst_rate", fmt.Sprintf("keeps %.3g bursts on at a time; give at most %d", on, limits.AllCopies),
			)
		}
		return flow.Rates, nil
	}
	s.Peak = float64(s.Count) * slices.Max(flow.Rates)
	s.Stationary, err = linalg.Stationary(flow.Generator)
	return flow.Rates, err
}

func (s *Source) setReplay(replay sources.Replay) ([]float64, error) {
	load, duration, err := replay.Extent()
	switch {
	case err != nil:
		return nil, err
	case !(load >= 0 && duration > 0) || math.IsInf(load, 1):
		return nil, bad.Key(
			"",
			"has a load of "+bad.Number(load)+" over a time of "+bad.Number(duration)+"; give arrivals that cover some time",
		)
	case s.Count > 1 && !math.IsInf(duration, 1):
		return nil, bad.Key(
			"count", "asks for independent copies, but a recording is one sample; remove it and scale the load",
		)
	}
	s.Replay = replay
	s.Duration = duration
	s.Stationary = []float64{1}
	return []float64{load}, nil
}

// marks resolves the classes of a source's cells. states is 0 if the process was refused.
func (b *builder) marks(s *Source, given *sources.Source, states int) {
	key := s.Place() + ".class"
	if s.RecordedClasses != nil {
		if len(given.Class) > 0 || given.FirstCell != "" {
			b.faults.Add(key, "is given, but the recording has classes of its own; remove it and any first_cell")
		}
		return
	}
	var lists [][]float64
	for _, shares := range given.Class {
		list := make([]float64, b.Classes())
		before := len(b.faults)
		for _, name := range slices.Sorted(maps.Keys(shares)) {
			list[b.class(key, name)] = shares[name]
		}
		if len(b.faults) == before {
			scaled, err := markov.Distribution(list)
			b.faults.Under(key, err)
			copy(list, scaled)
		}
		lists = append(lists, list)
	}
	switch {
	case len(lists) == 0 && len(b.ClassNames) > 0:
		b.faults.Add(
			key, "is missing; give a class such as class = "+strconv.Quote(b.ClassNames[0])+", or a table of shares",
		)
	case len(lists) > 1 && states > 0 && len(lists) != states:
		b.faults.Add(key, fmt.Sprintf("lists %d entries; give one, or one for each of the %d states", len(lists), states))
	}
	if len(lists) == 0 {
		lists = [][]float64{make([]float64, b.Classes())}
		lists[0][0] = 1
	}
	for i := range states {
		s.Shares = append(s.Shares, lists[i%len(lists)])
	}
	if given.FirstCell != "" {
		s.FirstCell = b.class(s.Place()+".first_cell", given.FirstCell)
		if given.FanIn > 1 {
			b.faults.Add(s.Place()+".first_cell", "marks the batch of one input, and fan_in joins several; remove one of the two")
		}
		if b.Time == Fluid || s.Replay != nil {
			b.faults.Add(
				s.Place()+".first_cell",
				"needs batches drawn from matrices, which fluid, replayed and generated sources lack; remove it",
			)
		}
	}
}

// needsTwoStates is the fault of a key that counts the copies that are on.
const needsTwoStates = "needs a source with an off state and an on state, such as on-off or bursts, " +
	"and no more states from off_law, or for cells from on_law or spacing; remove it"

func (b *builder) start(s *Source, on *int) {
	if on == nil {
		return
	}
	key, most := s.Place()+".start_on", s.Count
	if s.Flow != nil && s.Flow.BurstRate > 0 {
		most = limits.Copies
	}
	if !s.Switches {
		b.faults.Add(key, needsTwoStates)
	} else if b.faults.Whole(key, float64(*on), 0, float64(most)) {
		s.StartOn = *on
	}
}

// entry checks the names of the queues that a source enters or crosses.
func (b *builder) entry(key string, given *sources.Source) {
	if given.To != "" {
		b.knownQueue(key+".to", given.To)
	}
	for _, name := range given.Route {
		b.knownQueue(key+".route", name)
	}
	if given.To != "" && len(given.Route) > 0 && given.To != given.Route[0] {
		b.faults.Add(key+".to", "differs from the first queue of route; remove it")
	}
}

// spread divides the load among the classes.
func (s *Source) spread(rates []float64, classes int) {
	s.Load = make([]float64, classes)
	for i, rate := range rates {
		weight := float64(s.Count) * s.Stationary[i]
		if s.FirstCell >= 0 && s.D != nil {
			first := 0.0
			rate = 0
			for k := 1; k < len(s.D); k++ {
				batches := mat.Sum(s.D[k].RowView(i))
				first += batches
				rate += float64(k-1) * batches
			}
			s.Load[s.FirstCell] += weight * first
		}
		for c, share := range s.Shares[i] {
			s.Load[c] += weight * rate * share
		}
	}
}

// noteRounding says so if the rows of a source's matrices had to be balanced.
func (b *builder) noteRounding(s *Source) {
	gap, mended := 0.0, "its diagonal was set to balance it"
	switch p := s.Process.(type) {
	case sources.BMAP:
		gap = markov.Imbalance(0, p.D...)
	case sources.MMPP:
		gap = markov.Imbalance(0, p.Generator)
	case sources.MarkovFluid:
		gap = markov.Imbalance(0, p.Generator)
	case sources.DBMAP:
		gap, mended = markov.Imbalance(1, p.D...), "it was scaled to 1"
	case sources.MMBP:
		gap, mended = markov.Imbalance(1, p.Transition), "it was scaled to 1"
	case sources.MMGBP:
		gap, mended = markov.Imbalance(1, p.Transition), "it was scaled to 1"
	}
	if gap > 0 {
		b.Notes = append(
			b.Notes,
			fmt.Sprintf(
				"%s: a row misses its sum by %.2g, which the rounding of its entries explains; %s", s.Place(), gap,
				mended,
			),
		)
	}
}
