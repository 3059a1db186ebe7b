package plan

import (
	"cmp"
	"errors"
	"slices"
	"strings"
)

// Feature is something that a model may use, in words that follow "it does not cover".
//
// Every engine, fast path, rare-event method and solver lists the features that it supports,
// and declines a plan with any other. So a new feature is at first supported by nothing.
type Feature string

// The features of a model as a whole.
const (
	SlottedTime    Feature = "slotted time"
	ContinuousTime Feature = "continuous time"
	FluidTime      Feature = "fluid time"
	LongRun        Feature = "the long run"
	Transient      Feature = "a transient"
	Network        Feature = "a network"
	SeveralClasses Feature = "several classes"
	Cycles         Feature = "routes that form a cycle"
)

// The features of a queue.
const (
	Finite        Feature = "a finite buffer"
	Unlimited     Feature = "an unlimited buffer"
	AnyRate       Feature = "a rate other than 1"
	Gated         Feature = "gated timing"
	CutThrough    Feature = "cut-through timing"
	ThroughFirst  Feature = "through-first offers"
	FIFO          Feature = "fifo service"
	Priority      Feature = "priority service"
	OwnScheduler  Feature = "a scheduler of your own"
	OwnAdmitter   Feature = "an admitter of your own"
	FIFD          Feature = "fifd push-out"
	LIFD          Feature = "lifd push-out"
	RAND          Feature = "rand push-out"
	OwnPushOut    Feature = "a push-out rule of your own"
	Complete      Feature = "complete sharing"
	Partitioned   Feature = "partitioned sharing"
	Partial       Feature = "partial sharing"
	MaxLength     Feature = "max-length sharing"
	MinAllocation Feature = "min-allocation sharing"
	Routing       Feature = "routing by next"
	StartContent  Feature = "a start_content"

	DRR             Feature = "drr service"
	WFQ             Feature = "wfq service"
	Preemption      Feature = "preemption"
	EarlyDrop       Feature = "early drop"
	AveragedDrop    Feature = "early drop by a moving average"
	RoomBySize      Feature = "room counted in bytes"
	Overhead        Feature = "an overhead"
	RatePerPacket   Feature = "a rate in packets, whatever their size"
	ServiceLaw      Feature = "a service_law"
	SeveralServers  Feature = "several servers"
	InfiniteServers Feature = "unlimited servers"
	Shaping         Feature = "a shaper"
	Latency         Feature = "a latency"
	QueueCopies     Feature = "copies of a queue"
	Pooled          Feature = "a pool"
	ReservedRoom    Feature = "reserved room"
)

// The features of a pool.
const (
	PoolBySize       Feature = "a pool counted in bytes"
	DynamicThreshold Feature = "a dynamic threshold"
	LongestPushOut   Feature = "longest push-out"
	OwnPoolRule      Feature = "a pool rule of your own"
)

// The features of a source.
const (
	Matrices           Feature = "cells from a Markov source"
	Flow               Feature = "fluid from a Markov source"
	Bursts             Feature = "bursts"
	Replay             Feature = "replayed traffic"
	Generated          Feature = "cells that no matrices describe"
	ExponentialOn      Feature = "exponential on periods"
	DeterministicOn    Feature = "deterministic on periods"
	ErlangOn           Feature = "erlang on periods"
	HyperexponentialOn Feature = "hyperexponential on periods"
	ParetoOn           Feature = "pareto on periods"
	Copies             Feature = "copies of a source"
	Marks              Feature = "classes drawn by shares"
	FirstCell          Feature = "a first_cell"
	FixedRoute         Feature = "a fixed route"
	StartOn            Feature = "a start_on"

	GammaOn         Feature = "gamma on periods"
	LognormalOn     Feature = "lognormal on periods"
	WeibullOn       Feature = "weibull on periods"
	UniformOn       Feature = "uniform on periods"
	PhaseTypeOn     Feature = "phase-type on periods"
	Sizes           Feature = "packets with a size"
	RecordedSizes   Feature = "recorded sizes"
	RecordedClasses Feature = "recorded classes"
	Policing        Feature = "a policer"
	ScatterPackets  Feature = "packets scattered over copies"
	ScatterBursts   Feature = "bursts scattered over copies"
	HotSpot         Feature = "a hot_spot"
	FanIn           Feature = "a fan_in"
)

// Features is a list of those that something supports.
type Features []Feature

// These groups shorten declarations. They are closed: a feature that is added to one
// would be claimed by all who use it, so a new one goes to each declaration by itself.
var (
	PlainBuffer  = Features{Finite, Unlimited, AnyRate, Gated, FIFO, Complete, Routing, StartContent}
	PushOuts     = Features{FIFD, LIFD, RAND, OwnPushOut}
	ClassLimits  = Features{Partitioned, Partial, MaxLength, MinAllocation}
	OwnRules     = Features{OwnScheduler, OwnAdmitter}
	MarkovCells  = Features{Matrices, Copies, Marks, FirstCell, FixedRoute, StartOn}
	MarkovFlows  = Features{Flow, Bursts, ExponentialOn, ErlangOn, HyperexponentialOn, Copies, Marks, FixedRoute, StartOn}
	GeneralOn    = Features{DeterministicOn, ParetoOn}
	CellMeasures = Features{ContentMeasures, DelayMeasures, LossRuns, ActiveCopies, Paths, EndToEnd}
)

// With returns the features together with those of some groups.
func (f Features) With(groups ...Features) Features {
	return slices.Concat(append([]Features{f}, groups...)...)
}

// Unsupported is the error of something that is asked for a feature which it lacks.
type Unsupported struct {
	Feature Feature
	Place   string // "queue.NAME", "source.NAME" or "pool.NAME"; empty for the model as a whole
}

func (u *Unsupported) Error() string {
	return strings.TrimSuffix("it does not cover "+string(u.Feature)+" at "+u.Place, " at ")
}

// Unwrap returns errors.ErrUnsupported.
func (*Unsupported) Unwrap() error { return errors.ErrUnsupported }

// Check returns an [*Unsupported] for the first feature of a model that is not in the list.
func (f Features) Check(p *Plan) error {
	for place, feature := range p.Uses() {
		if !slices.Contains(f, feature) {
			return &Unsupported{feature, place}
		}
	}
	return nil
}

// Covers reports whether all the features of a queue are in the list.
func (f Features) Covers(q *Queue) bool {
	return !slices.ContainsFunc(q.uses(), func(used Feature) bool { return !slices.Contains(f, used) })
}

// CheckMeasured is Check for the model and for what is measured of it.
func (f Features) CheckMeasured(p *Plan) error {
	for _, feature := range p.Measures() {
		if !slices.Contains(f, feature) {
			return cmp.Or(f.Check(p), error(&Unsupported{Feature: feature}))
		}
	}
	return f.Check(p)
}
