package timeline

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/burstq/burstq/sim"
)

// survey is the first pass: it ranks the busy periods, and the stations by their worst one.
type survey struct {
	*network
	Options
	open    map[station]*Episode
	worst   []Episode
	worstOf map[string]*Episode // by queue
	end     float64
}

func newSurvey(n *network, o Options) *survey {
	return &survey{network: n, Options: o, open: map[station]*Episode{}, worstOf: map[string]*Episode{}, end: n.path.End}
}

// worse orders episodes by their loss, then by their peak, and then by time.
func worse(a, b *Episode) int {
	return cmp.Or(
		cmp.Compare(b.LostPackets, a.LostPackets), cmp.Compare(b.Lost, a.Lost), cmp.Compare(b.Peak, a.Peak),
		cmp.Compare(a.Start, b.Start), cmp.Compare(a.station.queue, b.station.queue), a.station.number-b.station.number,
	)
}

func (v *survey) see(s *state, _ int, e *sim.Event) {
	if e.Time < v.From {
		return
	}
	episode := v.open[s.station]
	if episode == nil {
		episode = &Episode{Start: -1, station: s.station}
		v.open[s.station] = episode
	}
	if episode.Start < 0 {
		if episode.Start = e.Time; v.fluid || s.content(-1, false) > 0 {
			episode.Start = max(min(e.Since, e.Time), v.From)
		}
	}
	switch {
	case v.isArrival(e):
		episode.Arrived += amount(e, s.bySize)
	case isLoss(e):
		episode.Lost += amount(e, s.bySize)
		episode.lastLoss = e.Time
		if !v.fluid {
			episode.LostPackets++
		}
	}
}

func (v *survey) settle(changed []*state, time float64) {
	v.end = max(v.end, time)
	for _, s := range changed {
		episode, content := v.open[s.station], s.content(-1, s.bySize)
		if episode == nil {
			continue
		}
		if content > episode.Peak*(1+1e-9) {
			episode.Peak, episode.PeakAt = content, time
		}
		if content == 0 && !(v.fluid && episode.lastLoss == time) { // fluid may be lost for a while at an empty buffer
			v.close(episode, time)
		}
	}
}

// close ranks an episode, and makes it ready for the next one of its station.
func (v *survey) close(e *Episode, time float64) {
	e.Length, e.PeakAt = time-e.Start, max(e.PeakAt, e.Start)
	if e.Peak > 0 || e.Lost > 0 {
		v.rank(e)
	}
	*e = Episode{Start: -1, station: e.station}
}

func (v *survey) rank(e *Episode) {
	q := v.queues[e.station.queue]
	if known := v.worstOf[q.Name]; known == nil || worse(e, known) < 0 {
		v.worstOf[q.Name] = new(*e)
	}
	if full := len(v.worst) == v.Episodes; full && (v.Episodes == 0 || worse(e, &v.worst[v.Episodes-1]) > 0) {
		return
	}
	if v.Place != "" && v.Place != sim.PlaceQueue+q.Name && v.Place != sim.PlacePool+q.Pool {
		return
	}
	e.Place, e.Measure = v.name(e.station), v.measures[sim.PlaceQueue+q.Name]
	at, _ := slices.BinarySearchFunc(v.worst, e, func(a Episode, b *Episode) int { return worse(&a, b) })
	v.worst = slices.Insert(v.worst, at, *e)
	v.worst = v.worst[:min(len(v.worst), v.Episodes)]
}

func (v *survey) finish() {
	for _, e := range v.open {
		if e.Start >= 0 {
			v.close(e, v.end)
		}
	}
}

// worstPlaces returns the stations of the listed episodes, the worst copy of each other queue, and their pools.
func (v *survey) worstPlaces(t *Timeline) (places []*drawn) {
	var stations []station
	for _, e := range v.worst {
		stations = append(stations, e.station)
	}
	var rest []*Episode
	for name := range v.queues {
		rest = append(rest, cmp.Or(v.worstOf[name], &Episode{station: station{queue: name}}))
	}
	slices.SortFunc(rest, worse)
	for _, e := range rest {
		stations = append(stations, e.station)
	}
	add := func(place string, d *drawn) {
		known := slices.ContainsFunc(places, func(other *drawn) bool { return other.Name == d.Name })
		if !known && (v.Place == "" || v.Place == place) {
			d.Measure, places = v.measures[place], append(places, d)
		}
	}
	for _, s := range stations {
		add(sim.PlaceQueue+s.queue, &drawn{Place: Place{Name: v.name(s)}, station: s})
		if pool := v.queues[s.queue].Pool; pool != "" {
			add(sim.PlacePool+pool, &drawn{Place: Place{Name: sim.PlacePool + pool}, pool: pool})
		}
	}
	if len(places) > mostPlaces {
		t.Notes = append(t.Notes, fmt.Sprintf("the %d places that fared worst are drawn; --place chooses another", mostPlaces))
	}
	return places[:min(len(places), mostPlaces)]
}
