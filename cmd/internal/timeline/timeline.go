// Package timeline thins one sample path of a model to what a person can look at, and finds its worst episodes.
//
// It follows the path twice. The first pass ranks the episodes and the places. The second draws those that
// matter, more finely around each episode, and finds who made it. So memory does not grow with the path.
package timeline

import (
	"context"
	"math"
	"slices"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/units"
	"github.com/burstq/burstq/sim"
)

// Options says what to draw.
type Options struct {
	From, To float64 // a To of 0 is the end of the path
	Points   int     // stretches of time, before those around the episodes
	Episodes int
	Place    string // such as "queue.port"; empty for the worst few
	Flows    bool
}

// mostPlaces is the number of places that are drawn if none is named.
const mostPlaces = 8

// Timeline is a thinned sample path.
type Timeline struct {
	Name     string     `json:"name,omitempty"`
	TimeUnit units.Unit `json:"time_unit,omitempty"`
	// Edges divides the time into stretches, which each series has one value for.
	Edges    []float64 `json:"edges"`
	Places   []*Place  `json:"places"`   // the worst first
	Episodes []Episode `json:"episodes"` // likewise
	Notes    []string  `json:"notes,omitempty"`
	Warnings []string  `json:"warnings,omitempty"`
}

// Place is a queue, or the copy of it that fared worst, or all the queues of a pool together.
type Place struct {
	Name string `json:"place"`
	Measure
	Classes []*Series `json:"classes"` // all together first
}

// Measure says what the contents, arrivals and losses of a place count.
type Measure struct {
	Unit     units.Unit `json:"unit,omitempty"` // bytes, or none
	Noun     string     `json:"counts"`         // "packets", "cells", "size" or "fluid"
	Capacity float64    `json:"capacity,omitempty"`
	bySize   bool
}

// Series is a class at a place, with a value for each stretch.
type Series struct {
	Class   string    `json:"class"`
	Content []float64 `json:"content"` // the greatest
	Arrived []float64 `json:"arrived"`
	Lost    []float64 `json:"lost"`
}

// Episode is a busy period of one copy of a queue. Its amounts are in the measure of that queue.
type Episode struct {
	Place string `json:"place"`
	Measure
	Start       float64 `json:"start"`
	Length      float64 `json:"length"`
	Peak        float64 `json:"peak"`
	PeakAt      float64 `json:"peak_at"`
	Arrived     float64 `json:"arrived"`
	Lost        float64 `json:"lost"`
	LostPackets int64   `json:"lost_packets"`
	// MadeBy lists who sent most, from the start until the peak or the last loss.
	MadeBy []Share `json:"made_by"`

	station  station
	lastLoss float64
}

// Share is a source or a flow, with its share of some arrivals.
type Share struct {
	Name  string  `json:"name"`
	Share float64 `json:"share"`
}

// Draw follows the sample path of a model.
func Draw(ctx context.Context, model sim.Model, o Options) (*Timeline, error) {
	path, err := sim.NewSamplePath(model)
	if err != nil {
		return nil, err
	}
	if o.To > 0 && (o.To < path.End || !path.Recorded) {
		path.End, path.Recorded = o.To, false
	}
	t := &Timeline{Warnings: path.Warnings}
	if model.Units.Time > 0 {
		t.TimeUnit = units.Seconds
	}
	if o.From >= path.End {
		end := units.Quantity{Value: path.End, Unit: t.TimeUnit}
		return nil, bad.Key("--from", "is not before the end, which is at "+end.Format(6)+"; lower it, or give --to")
	}
	n := newNetwork(&model, path)
	if err := n.checkPlace(o.Place); err != nil {
		return nil, err
	}
	first := newSurvey(n, o)
	if err := n.follow(ctx, first); err != nil {
		return nil, err
	}
	first.finish()
	t.Episodes, path.Flows = first.worst, o.Flows
	t.Edges = n.edges(o, first.end, t.Episodes)
	second := newDrawing(n, t, first.worstPlaces(t))
	if err := n.follow(ctx, second); err != nil {
		return nil, err
	}
	second.finish()
	return t, nil
}

// edges divides the time evenly, and then again around each episode.
func (n *network) edges(o Options, end float64, episodes []Episode) []float64 {
	edges := []float64{o.From, end}
	divide := func(from, to float64, parts int) {
		for i := range parts + 1 {
			edge := from + (to-from)*float64(i)/float64(parts)
			if n.slot > 0 {
				edge = units.Tidy(math.Round(edge/n.slot) * n.slot)
			}
			if edge > o.From && edge < end*(1-1e-12) {
				edges = append(edges, edge)
			}
		}
	}
	divide(o.From, end, o.Points)
	parts := max(o.Points/max(len(episodes), 4), 1)
	for _, e := range episodes {
		if span := 2 * e.Length; span/float64(parts) < (end-o.From)/float64(2*o.Points) {
			divide(e.Start-span/4, e.Start+3*span/4, parts)
		}
	}
	slices.Sort(edges)
	return slices.CompactFunc(edges, func(a, b float64) bool { return math.Abs(a-b) <= 1e-13*end })
}
