package sheet

import (
	"math"
	"slices"
	"testing"

	"github.com/burstq/burstq/internal/bad"
)

func FuzzSheet(f *testing.F) {
	f.Add([]byte("source.a.load,place,class,metric,x,t,value\n0.5,queue.q,all,tail,2,,1e-3\n"))
	f.Add([]byte("title\r\nplace;metric;value\r\n\"queue.q\";loss;0,5\r\n"))
	f.Fuzz(func(t *testing.T, raw []byte) {
		s, err := Read("f.csv", raw, "mine")
		if err != nil {
			if !bad.Is(err) {
				t.Fatal(err)
			}
			return
		}
		lines, err := s.At(slices.Repeat([]Setting{{Key: "k", Text: "0.5", Numeric: true}}, len(s.Columns)))
		if err != nil && !bad.Is(err) {
			t.Fatal(err)
		}
		for _, line := range lines {
			if line.Number <= s.Header || line.Value != nil && (math.IsNaN(*line.Value) || math.IsInf(*line.Value, 0)) {
				t.Fatalf("got %+v", line)
			}
		}
	})
}
