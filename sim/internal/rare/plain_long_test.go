//go:build long

package rare

import "testing"

func TestAgreesWithPlainSimulationWidely(t *testing.T) {
	agreesWithPlain(t, randomModel, 12, 102, 6000, 0.02)
}

func TestPacketsAgreeWithPlainSimulationWidely(t *testing.T) {
	agreesWithPlain(t, randomPacketModel, 16, 160, 10_000, 0.02)
}
