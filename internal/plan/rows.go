package plan

import "gonum.org/v1/gonum/floats"

// AllName is the class of the rows that count all classes together.
const AllName = "all"

// All stands for all classes together where a class's number is expected.
const All = -1

// The metrics of result rows.
const (
	Load          = "load"
	Throughput    = "throughput"
	Loss          = "loss"
	Delay         = "delay"
	Occupancy     = "occupancy"
	Tail          = "tail"
	Full          = "full"
	Moment        = "moment"
	CrossMoment   = "cross_moment"
	DelayTail     = "delay_tail"
	DelayQuantile = "delay_quantile"
	LossBurst     = "loss_burst"
	Active        = "active"

	Pmf                  = "pmf"
	BusyPeriod           = "busy_period"
	IdlePeriod           = "idle_period"
	BusyTail             = "busy_tail"
	IdleTail             = "idle_tail"
	DecayRate            = "decay_rate"
	LossBurstTail        = "loss_burst_tail"
	ArrivalOccupancy     = "arrival_occupancy"
	ArrivalFull          = "arrival_full"
	ArrivalSlotOccupancy = "arrival_slot_occupancy"
	ArrivalSlotFull      = "arrival_slot_full"
	ActiveAbove          = "active_above"

	Wait        = "wait"
	Utilization = "utilization"
	ByteLoss    = "byte_loss"
	Backlog     = "backlog"

	PeakOccupancy = "peak_occupancy"
	PeakBacklog   = "peak_backlog"
	LongestDelay  = "longest_delay"
)

// IsProbability reports whether the values of a metric lie between 0 and 1.
func IsProbability(metric string) bool {
	switch metric {
	case Loss, ByteLoss, Tail, Full, DelayTail, Active:
		return true
	case Pmf, BusyTail, IdleTail, LossBurstTail, ArrivalFull, ArrivalSlotFull, ActiveAbove:
		return true
	}
	return false
}

// ClassName returns the name of a class, or of All, in result rows.
func (p *Plan) ClassName(class int) string {
	if class == All || len(p.ClassNames) == 0 {
		return AllName
	}
	return p.ClassNames[class]
}

// Reported returns the classes that get rows at a place with the given load per
// class: All, and then each named class that has traffic there.
func (p *Plan) Reported(load []float64) []int {
	classes := []int{All}
	for c := range p.ClassNames {
		if load[c] > 0 {
			classes = append(classes, c)
		}
	}
	return classes
}

// LoadOf returns the load of a class's number, or of All, given that of each class.
func LoadOf(loads []float64, class int) float64 {
	if class == All {
		return floats.Sum(loads)
	}
	return loads[class]
}
