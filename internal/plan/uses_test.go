package plan

import (
	"math"
	"os"
	"reflect"
	"regexp"
	"slices"
	"testing"

	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sources"
)

// declared returns the features that have a constant in feature.go.
func declared(t *testing.T) (all Features) {
	t.Helper()
	text, err := os.ReadFile("feature.go")
	if err != nil {
		t.Fatal(err)
	}
	for _, match := range regexp.MustCompile(`Feature = "(.*)"`).FindAllSubmatch(text, -1) {
		all = append(all, Feature(match[1]))
	}
	return all
}

type ownRule struct{}

func (ownRule) Next(buffer policies.View, _ []float64) int { return buffer.Oldest() }
func (ownRule) Victims(int) (first, count int)             { return 0, 1 }
func (ownRule) Admit(policies.View, []float64, int, float64) policies.Decision {
	return policies.Decision{}
}

type parts struct {
	time    Time
	source  sources.Source
	queue   queues.Queue
	measure Measure
	pools   []queues.Pool
}

func (m parts) features(t *testing.T) Features {
	t.Helper()
	p, err := Build(m.time, []string{"high", "low"}, []sources.Source{m.source}, []queues.Queue{m.queue, {Name: "next", Capacity: 9, Service: policies.Priority}}, m.measure, m.pools...)
	if err != nil {
		t.Fatal(err)
	}
	features := p.Measures()
	for place, feature := range p.Uses() {
		if place != "queue.next" {
			features = append(features, feature)
		}
	}
	return features
}

func fluid(process sources.Process) func(*parts) {
	return func(m *parts) { m.time, m.source.Process, m.queue.Service = Fluid, process, policies.Priority }
}

// packets makes a change in continuous time.
func packets(change func(*parts)) func(*parts) {
	return func(m *parts) {
		m.time = Continuous
		change(m)
	}
}

// pooled makes a change to the pool of four copies of the queue.
func pooled(change func(*parts, *queues.Pool)) func(*parts) {
	return func(m *parts) {
		m.time, m.queue.Count, m.queue.Pool = Continuous, 4, "chip"
		m.pools = []queues.Pool{{Name: "chip", Capacity: 9}}
		change(m, &m.pools[0])
	}
}

type ownPoolRule struct{}

func (ownPoolRule) Admit(policies.PoolView, int, int, float64) policies.PoolDecision {
	return policies.PoolDecision{}
}

type account struct {
	change  func(*parts)
	feature Feature
}

// accounts gives, for each field of a model, a change to it and the feature that this must
// bring. A field with none is one that every engine and solver must read in any case.
var accounts = map[string]account{
	"Queue.Name": {}, "Queue.Limits": {}, "Source.Name": {}, "Source.To": {}, "Flow.Generator": {}, "Flow.Rates": {},
	"Law.Phases": {}, "Law.Weights": {}, "Law.Means": {}, "Law.Shape": {},
	"Law.Cv": {}, "Law.Spread": {}, "Law.Start": {}, "Law.Generator": {}, "Pool.Name": {}, "Pool.Capacity": {},

	"Queue.Quantum":    {func(m *parts) { m.queue.Service, m.queue.Quantum = policies.DRR, map[string]float64{"all": 2} }, DRR},
	"Queue.Weights":    {func(m *parts) { m.queue.Service, m.queue.Weights = policies.WFQ, map[string]float64{"all": 2} }, WFQ},
	"Queue.EarlyDrop":  {func(m *parts) { m.queue.EarlyDrop = map[string]policies.EarlyDrop{"low": {To: 3}} }, EarlyDrop},
	"Queue.Latency":    {func(m *parts) { m.queue.Latency = 2 }, Latency},
	"Queue.Count":      {func(m *parts) { m.queue.Count = 2 }, QueueCopies},
	"Queue.Pool":       {pooled(func(*parts, *queues.Pool) {}), Pooled},
	"Queue.Reserved":   {pooled(func(m *parts, _ *queues.Pool) { m.queue.Reserved = 1 }), ReservedRoom},
	"Queue.BySize":     {packets(func(m *parts) { m.queue.BySize = true }), RoomBySize},
	"Queue.Overhead":   {packets(func(m *parts) { m.queue.Overhead = 1 }), Overhead},
	"Queue.PerPacket":  {packets(func(m *parts) { m.queue.PerPacket, m.source.Size = true, sources.IMIX() }), RatePerPacket},
	"Queue.ServiceLaw": {packets(func(m *parts) { m.queue.ServiceLaw = &sources.Law{} }), ServiceLaw},
	"Queue.Servers":    {packets(func(m *parts) { m.queue.Servers = 2 }), SeveralServers},
	"Queue.Preemptive": {packets(func(m *parts) { m.queue.Service, m.queue.Preemptive = policies.Priority, true }), Preemption},
	"Queue.Shape":      {packets(func(m *parts) { m.queue.Shape = &queues.Shaper{Rate: 1, Burst: 2} }), Shaping},
	"Source.Size":      {packets(func(m *parts) { m.source.Size = sources.IMIX() }), Sizes},
	"Source.SizeLaw":   {packets(func(m *parts) { m.source.SizeLaw = &sources.Law{} }), Sizes},
	"Source.Police":    {packets(func(m *parts) { m.source.Police = &sources.Policer{Rate: 1, Burst: 2} }), Policing},
	"Source.Scatter":   {pooled(func(m *parts, _ *queues.Pool) { m.source.Scatter = sources.ScatterBursts }), ScatterBursts},
	"Source.HotSpot":   {pooled(func(m *parts, _ *queues.Pool) { m.source.Scatter, m.source.HotSpot = sources.ScatterPackets, 0.5 }), HotSpot},
	"Source.FanIn":     {func(m *parts) { m.source.FanIn = 3 }, FanIn},
	"Pool.BySize":      {pooled(func(_ *parts, p *queues.Pool) { p.BySize = true }), PoolBySize},
	"Pool.Alpha":       {pooled(func(_ *parts, p *queues.Pool) { p.Alpha = map[string]float64{"low": 1} }), DynamicThreshold},
	"Pool.PushOut":     {pooled(func(_ *parts, p *queues.Pool) { p.PushOut = policies.Longest }), LongestPushOut},
	"Pool.Rule":        {pooled(func(_ *parts, p *queues.Pool) { p.Rule = ownPoolRule{} }), OwnPoolRule},

	"Queue.Capacity":     {func(m *parts) { m.queue.Capacity = math.Inf(1) }, Unlimited},
	"Queue.Rate":         {func(m *parts) { m.queue.Rate = 2 }, AnyRate},
	"Queue.Timing":       {func(m *parts) { m.queue.Timing = queues.CutThrough }, CutThrough},
	"Queue.Offer":        {func(m *parts) { m.queue.Offer = queues.ThroughFirst }, ThroughFirst},
	"Queue.Service":      {func(m *parts) { m.queue.Service = policies.Priority }, Priority},
	"Queue.PushOut":      {func(m *parts) { m.queue.PushOut = ownRule{} }, OwnPushOut},
	"Queue.Sharing":      {func(m *parts) { m.queue.Sharing, m.queue.Limits = policies.Partial, map[string]int{"low": 1} }, Partial},
	"Queue.Next":         {func(m *parts) { m.queue.Next = map[string]float64{"next": 1} }, Routing},
	"Queue.StartContent": {func(m *parts) { m.queue.StartContent = 1 }, StartContent},
	"Queue.Scheduler":    {func(m *parts) { m.queue.Scheduler = ownRule{} }, OwnScheduler},
	"Queue.Admitter":     {func(m *parts) { m.queue.Admitter = ownRule{} }, OwnAdmitter},

	"Source.Process":   {fluid(sources.CBR{Rate: 0.5}), Flow},
	"Source.Count":     {func(m *parts) { m.source.Count = 2 }, Copies},
	"Source.Class":     {func(m *parts) { m.source.Class = []sources.Shares{{"high": 0.5, "low": 0.5}} }, Marks},
	"Source.FirstCell": {func(m *parts) { m.source.FirstCell = "low" }, FirstCell},
	"Source.Route":     {func(m *parts) { m.source.Route = []string{"port"} }, FixedRoute},
	"Source.StartOn":   {func(m *parts) { m.source.StartOn = new(1) }, StartOn},
	"Flow.BurstRate":   {fluid(sources.Bursts{BurstRate: 1, MeanOn: 1}), Bursts},
	"Flow.OnLaw":       {fluid(sources.OnOff{MeanOn: 1, MeanOff: 1, OnLaw: sources.Law{Kind: sources.Deterministic}}), DeterministicOn},
	"Law.Kind":         {fluid(sources.OnOff{MeanOn: 1, MeanOff: 1, OnLaw: sources.Law{Kind: sources.Pareto, Shape: 3}}), ParetoOn},
}

func TestEveryFieldIsAccountedFor(t *testing.T) {
	plain := parts{
		source:  sources.Source{Name: "a", Process: sources.OnOff{MeanOn: 2, MeanOff: 8}, Class: []sources.Shares{{"high": 1}}},
		queue:   queues.Queue{Name: "port", Capacity: 5},
		measure: Measure{QueuesOnly: true},
	}
	for _, owner := range []reflect.Type{
		reflect.TypeFor[queues.Queue](), reflect.TypeFor[sources.Source](), reflect.TypeFor[sources.Flow](), reflect.TypeFor[sources.Law](), reflect.TypeFor[Measure](),
		reflect.TypeFor[queues.Pool](),
	} {
		for field := range owner.Fields() {
			name := owner.Name() + "." + field.Name
			account, known := accounts[name]
			if !known {
				account, known = measureAccounts[name]
			}
			if !known {
				t.Errorf("%s is new: give it a Feature in uses.go, and a line in this test", name)
			}
			if changed := plain; account.change != nil {
				account.change(&changed)
				if !slices.Contains(changed.features(t), account.feature) || slices.Contains(plain.features(t), account.feature) {
					t.Errorf("%s does not bring the feature %q", name, account.feature)
				}
			}
		}
	}
}

func wordsOf[T interface {
	~int
	String() string
}](suffix string) (features Features) {
	for v := T(0); v.String() != "unknown"; v++ {
		features = append(features, Feature(v.String()+suffix))
	}
	return features
}

func TestEveryValueHasAFeature(t *testing.T) {
	for _, feature := range wordsOf[policies.Service](" service").With(
		wordsOf[policies.Sharing](" sharing"), wordsOf[queues.Timing](" timing"), wordsOf[sources.LawKind](" on periods"),
		wordsOf[queues.Offer](" offers")[1:], wordsOf[policies.PoolPushOut](" push-out")[1:],
		wordsOf[sources.Scatter](" scattered over copies")[1:],
	) {
		if !slices.Contains(declared(t), feature) {
			t.Errorf("%q is new: give it a constant in feature.go, and list that wherever it is supported", feature)
		}
	}
}

func TestTheGroupsAreClosed(t *testing.T) {
	if n := len(PlainBuffer.With(PushOuts, ClassLimits, OwnRules, MarkovCells, MarkovFlows, GeneralOn, CellMeasures)); n != 41 {
		t.Errorf("the groups hold %d features; list a new one in each declaration that supports it, not in a group", n)
	}
}
