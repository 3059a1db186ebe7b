//go:build !long

package validate

// The size of the property tests of the per-class solvers.
const packetModels = 70

const classModels, classRunLength = 24, 10_000
