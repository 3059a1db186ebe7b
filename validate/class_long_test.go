//go:build long

package validate

// The size of the property tests of the per-class solvers.
const classModels, classRunLength = 300, 25_000
