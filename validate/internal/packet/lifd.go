package packet

import (
	"context"
	"slices"

	"github.com/burstq/burstq/internal/linalg"
	"gonum.org/v1/gonum/floats"
)

// fate is what becomes of a waiting packet of the low class, by the phase of the sources.
type fate struct {
	pushed, served []float64 // probabilities
	stay, wait     []float64 // the mean time that it waits: in all, and where it is served in the end
}

// PushOutLast returns the flow of the low class under LIFD, for a queue of two classes with exponential
// service, FIFO order and single arrivals. r is its result from [SolvePhases], which push-out does not change in sum.
//
// A low packet is pushed out only after all the low ones behind it, so it does not feel those. Its state is the
// packets ahead and the high ones behind; it goes when these and itself fill the buffer, and a high one comes.
// The high class has what the low one leaves of the total. floor is the rate of loss below which that has too few digits.
func PushOutLast(ctx context.Context, q *Queue, r *Result) (low Flow, floor float64, err error) {
	const highClass, lowClass = 0, 1
	m, service := len(q.Moves), float64(q.Servers)/q.Service.Moment(1)
	highs := q.rates(func(mv *Move) float64 { return float64(mv.Batch) * mv.Shares[highClass] })
	lows := q.rates(func(mv *Move) float64 { return float64(mv.Batch) * mv.Shares[lowClass] })
	others := q.rates(func(mv *Move) float64 { return 1 - float64(mv.Batch)*mv.Shares[highClass] })
	exits := linalg.BlockOf(highs).RowSums()
	floats.AddConst(service, exits)
	stays, err := linalg.Fundamental(others, exits)
	if err != nil {
		return low, 0, err
	}
	// step returns stays·(own + service·onEnd + highs·onHigh).
	step := func(own, onEnd, onHigh []float64) []float64 {
		sum, result := make([]float64, m), make([]float64, m)
		for i := range sum {
			sum[i] = own[i] + service*onEnd[i] + floats.Dot(highs.RawRowView(i), onHigh)
		}
		for i := range result {
			if result[i] = floats.Dot(stays.RawRowView(i), sum); result[i] < linalg.Underflow {
				result[i] = 0
			}
		}
		return result
	}
	zeros, ones := make([]float64, m), slices.Repeat([]float64{1}, m)
	fates := slices.Repeat([]fate{{zeros, ones, zeros, zeros}}, q.Top+1) // by the high ones behind, once it is in service
	for ahead := 0; ahead <= q.Top && ctx.Err() == nil; ahead++ {
		if ahead >= q.Servers || ahead == q.Top {
			fates[max(q.Top-ahead, 0)] = fate{ones, zeros, zeros, zeros}
		}
		for behind := q.Top - ahead - 1; behind >= 0 && ahead >= q.Servers; behind-- {
			onEnd, onHigh := fates[behind], fates[behind+1]
			f := fate{pushed: step(zeros, onEnd.pushed, onHigh.pushed), served: step(zeros, onEnd.served, onHigh.served)}
			f.stay, f.wait = step(ones, onEnd.stay, onHigh.stay), step(f.served, onEnd.wait, onHigh.wait)
			fates[behind] = f
		}
		arriving := linalg.Times(r.joint[ahead*m:][:m], lows)
		low.Lost += floats.Dot(arriving, fates[0].pushed)
		low.Served += floats.Dot(arriving, fates[0].served)
		low.Wait += floats.Dot(arriving, fates[0].wait)
		low.Occupancy += floats.Dot(arriving, fates[0].stay)
	}
	low.Occupancy += low.Served * q.Service.Moment(1)
	const digits = 1e-7 // of the low class's loss, which leaves about seven
	return low, digits * low.Lost, ctx.Err()
}
