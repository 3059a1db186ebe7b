// Package reference holds scenarios whose answers were computed independently of
// burstq, and the test that holds the solvers and simulators to them.
//
// Each CASE.csv lists values for CASE.toml. Its column "by" says who must give
// each: "solve" as an exact row within the relative tolerance, and "run" as an
// estimate within five standard errors. std_error is above 0 where the value
// itself came from a separate simulator. The exact values come from direct
// solutions of the Markov chains, or from two analytic methods that agree;
// single/two-per-slot and single/mmpp-per-slot were published with the LINE solver, as were
// packets/line-*. packets/octave-* were published with Octave's queueing package and packets/ciw-* with Ciw,
// and packets/phase-type-* were computed with BuTools.
package reference
