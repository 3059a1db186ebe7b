//go:build long

package validate

import "testing"

func TestFluidSolversAgreeWithLongSimulations(t *testing.T) {
	t.Parallel()
	checkFluidAgainstSimulation(t, 2, 48, 30000)
}
