package queues

import (
	"cmp"
	"math"

	"github.com/burstq/burstq/policies"
)

// Rules is all that decides what a [Station] does.
type Rules struct {
	Admission policies.Admission
	BySize    bool                  // room and limits count the sizes of cells, and not their number
	EarlyDrop []*policies.EarlyDrop // by class, nil for one without; or nil
	Admitter  policies.Admitter     // or nil
	Pool      *PoolState            // that it holds its content in; or nil
	Reserved  float64               // outside the pool, in the pool's unit

	Scheduler  policies.Scheduler
	Shares     []float64 // by class: the quantum under DRR, or the weight under WFQ; nil means 1 each
	Servers    int       // 0 means 1
	Preemptive bool
	Shape      *Shaper // or nil

	// A server takes PerSize × size + PerPacket for a packet, on average. WFQ needs that for its virtual time.
	PerSize, PerPacket float64
	// MeanService is the usual time for a packet. An idle time counts as so many arrivals in RED's average.
	MeanService float64
}

// allClasses is the name that, in a table by class, stands for each class without an entry of its own.
const allClasses = "all"

// byClass returns the entries of a table for the named classes, or for the one class of a model that has none.
func byClass[T any](table map[string]T, classes []string) []*T {
	if len(table) == 0 {
		return nil
	}
	list := make([]*T, max(len(classes), 1))
	for c := range list {
		if entry, ok := table[allClasses]; ok {
			list[c] = &entry
		}
	}
	for c, name := range classes {
		if entry, ok := table[name]; ok {
			list[c] = &entry
		}
	}
	return list
}

// numbersByClass is byClass for numbers, with a value for the classes that have none.
func numbersByClass(table map[string]float64, classes []string, otherwise float64) (list []float64) {
	for _, entry := range byClass(table, classes) {
		list = append(list, *cmp.Or(entry, &otherwise))
	}
	return list
}

// Rules returns the rules of a station of q, but for its pool, for cells of the named classes, highest first.
func (q *Queue) Rules(classes []string) Rules {
	rate := cmp.Or(q.Rate, 1)
	rules := Rules{
		Admission: q.Admission(classes), BySize: q.BySize, EarlyDrop: byClass(q.EarlyDrop, classes),
		Admitter: q.Admitter, Reserved: q.Reserved, Scheduler: q.Scheduler,
		Servers: math.MaxInt, Preemptive: q.Preemptive, Shape: q.Shape,
		PerSize: 1 / rate, PerPacket: q.Overhead / rate,
	}
	if q.PerPacket {
		rules.PerSize, rules.PerPacket = 0, 1/rate
	}
	rules.MeanService = rules.PerSize + rules.PerPacket
	if !math.IsInf(q.Servers, 1) {
		rules.Servers = int(q.Servers)
	}
	if q.Scheduler == nil {
		rules.Scheduler = q.Service
	}
	switch q.Service {
	case policies.DRR:
		rules.Shares = numbersByClass(q.Quantum, classes, 1)
	case policies.WFQ:
		rules.Shares = numbersByClass(q.Weights, classes, 1)
	}
	return rules
}
