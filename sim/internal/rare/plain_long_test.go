//go:build long

package rare

import "testing"

func TestAgreesWithPlainSimulationWidely(t *testing.T) { agreesWithPlain(t, 15, 135, 8000, 0.015) }
