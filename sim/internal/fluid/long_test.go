//go:build long

package fluid

import (
	"fmt"
	"testing"
)

func TestManyRandomNetworks(t *testing.T) {
	for seed := uint64(1000); seed < 1600; seed++ {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			compareWithSteps(t, randomModel(seed), 3000)
			checkBooks(t, randomModel(seed), 5000)
			checkNoDust(t, randomModel(seed), 20_000)
			checkSeries(t, seed, 3000)
		})
	}
}
