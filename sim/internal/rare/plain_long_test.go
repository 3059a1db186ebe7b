//go:build long

package rare

import "testing"

func TestAgreesWithPlainSimulationWidely(t *testing.T) { agreesWithPlain(t, 12, 102, 6000, 0.02) }
