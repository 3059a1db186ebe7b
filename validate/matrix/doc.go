// Package matrix solves one queue of cells with Markovian arrivals, by
// matrix-analytic methods.
//
// Arrivals are given as [sources.Matrices] D0, D1, ..., each m × m: entry (i, j) of Dk is
// the probability in a slot, or the rate in continuous time, of k cells and a move
// from phase i to phase j.
//
// [Slotted] and [Continuous] treat all cells alike. Their eliminations only add,
// multiply and divide nonnegative numbers, so a loss of 1e-70 has as many right
// digits as a loss of 0.1.
package matrix
