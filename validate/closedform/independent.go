package closedform

import (
	"cmp"
	"fmt"

	"github.com/burstq/burstq/internal/markov"
	"github.com/burstq/burstq/validate/internal/check"
)

// GeoD1 is the unlimited slotted queue that serves one cell a slot, and gets A
// cells in each slot independently, with load = E[A] and pairs = E[A(A − 1)]:
//
//	E[Q] = load + pairs / (2(1 − load)).
func GeoD1(load, pairs float64) (Means, error) {
	if err := cmp.Or(check.Amounts("the load and the pairs", load, pairs), check.Stable(load, 1)); err != nil {
		return Means{}, err
	}
	return Means{Load: load, Throughput: load, Occupancy: load + pairs/(2*(1-load))}, nil
}

// Bufferless is the slotted queue that has room only for cells that it serves at
// once. A slot brings k cells with probability batch[k], and min(k, room) of them get in.
func Bufferless(batch []float64, room int) (Means, error) {
	if _, err := markov.Distribution(batch); err != nil {
		return Means{}, fmt.Errorf("the distribution of a batch %w", err)
	}
	if err := check.Capacity(float64(room), 1); err != nil {
		return Means{}, err
	}
	var m Means
	lost := 0.0
	for k, p := range batch {
		m.Load += p * float64(k)
		m.Throughput += p * float64(min(k, room))
		lost += p * float64(max(k-room, 0))
	}
	m.Occupancy = m.Throughput
	if m.Load > 0 {
		m.Loss = lost / m.Load
	}
	return m, nil
}

// MD1 is the unlimited queue in continuous time with a service time of 1/rate and
// a Poisson process of batches X, where load and pairs are the sums of X and of
// X(X − 1) per unit time. With ρ = load/rate, Pollaczek and Khinchine's formula is
//
//	E[Q] = ρ + (ρ² + pairs/rate) / (2(1 − ρ)).
func MD1(load, pairs, rate float64) (Means, error) { return MD1Ahead(load, pairs, load, rate) }

// MD1Ahead is [MD1] for the cells that are served ahead of all others, without
// interrupting one. The server carries the total load. As in Cobham's formula, the
// rest of a service under way then counts by the total load:
//
//	E[Q] = ρ + (ρ·total/rate + pairs/rate) / (2(1 − ρ)).
func MD1Ahead(load, pairs, total, rate float64) (Means, error) {
	err := cmp.Or(
		check.Amounts("the load, the pairs and the rest of the total", load, pairs, total-load), check.Rate(rate),
		check.Stable(total, rate),
	)
	if err != nil {
		return Means{}, err
	}
	rho := load / rate
	return Means{Load: load, Throughput: load, Occupancy: rho + (rho*total+pairs)/(2*(rate-load))}, nil
}

// Erlang is the queue in continuous time that holds only the cell in service.
// Batches of k cells come as a Poisson process of rate batches[k], for k ≥ 1. With ν the
// rate of all batches, the server is busy for the share ν / (ν + rate) of the time.
func Erlang(batches []float64, rate float64) (Means, error) {
	if err := cmp.Or(
		check.Rate(rate), check.Amounts("the rates of batches", batches[min(1, len(batches)):]...),
	); err != nil {
		return Means{}, err
	}
	var m Means
	arrivals, surplus := 0.0, 0.0
	for k := 1; k < len(batches); k++ {
		arrivals += batches[k]
		surplus += batches[k] * float64(k-1)
	}
	m.Load = arrivals + surplus
	if m.Load > 0 {
		m.Occupancy = arrivals / (arrivals + rate)
		m.Throughput = m.Occupancy * rate
		m.Loss = (surplus + arrivals*m.Occupancy) / m.Load
	}
	return m, nil
}
