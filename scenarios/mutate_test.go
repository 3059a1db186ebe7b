package scenarios

import (
	"math/rand/v2"
	"regexp"
	"strings"
	"testing"

	"github.com/burstq/burstq/internal/bad"
)

// Swapping whole tokens reaches the sweeps and the decoder far more often than the fuzzer's changes of bytes do.
func TestMutatedScenariosAreReadOrRefused(t *testing.T) {
	const rounds = 5000
	text := clean + "[sweep]\nsource.a.peak = { from = 0.25, to = 0.5, step = 0.25 }\n\"source.a.class\" = ['low', { high = 1 }]\n" +
		"[[point]]\nqueue.port = { rate = 2 }\n[[point]]\nsource.a.class.high = 0.5\nrun.seed = 3\n"
	tokens := regexp.MustCompile(`"[^"]*"|\d[\d.]*|\w+|\s+|.`).FindAllString(text, -1)
	spare := append(strings.Fields(`0 -1 inf nan 1e300 true [] {} [[]] [{}] "" "a.b" sweep point digests format name measure next on_law time {a={b=[1]}}`), tokens...)
	keys := strings.Fields("source source.a source.a.class source.a.class.low source.a.class.0 queue queue.port queue.port.next.x run run.seed sweep sweep.run sweep.source.a.peak point classes.0 name format")
	random, read := rand.New(rand.NewPCG(1, 2)), 0
	pick := func(list []string) string { return list[random.IntN(len(list))] }
	for range rounds {
		mutated, set := append([]string(nil), tokens...), []string(nil)
		for range random.IntN(3) {
			mutated[random.IntN(len(mutated))] = pick(spare)
		}
		for range random.IntN(3) {
			set = append(set, pick(keys)+"="+pick(spare))
		}
		s, err := Parse("s", []byte(strings.Join(mutated, "")), set...)
		if err != nil && !bad.Is(err) {
			t.Fatal(err)
		}
		if err == nil && len(set)+random.IntN(2) > 0 {
			read++
			again(t, s)
		}
	}
	if read < rounds/50 {
		t.Errorf("only %d of the scenarios could be read", read)
	}
}
