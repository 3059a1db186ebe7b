//go:build long

package validate

// The size of the property tests of the per-class solvers.
const packetModels = 420

const classModels, classRunLength = 300, 25_000
