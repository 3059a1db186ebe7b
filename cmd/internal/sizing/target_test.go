package sizing

import (
	"testing"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/sources"
)

var model = sim.Model{
	Classes: []string{"high", "nízká"},
	Sources: []sources.Source{{Name: "my video"}},
	Queues:  []queues.Queue{{Name: "A"}, {Name: "B"}},
}

func resolved(text string) (Target, error) {
	t, err := ParseTarget(text)
	if err == nil {
		err = t.resolve(&model)
	}
	return t, err
}

func TestTargetsNameTheirRow(t *testing.T) {
	for text, want := range map[string]string{
		"queue.A.high.loss<=1e-9":            "queue.A.high.loss",
		" queue.A.Loss ≤ .001 ":              "queue.A.all.loss",
		"queue.B.nízká.tail(2.5)<0.1":        "queue.B.nízká.tail(2.5)",
		"queue.B.delay_quantile[0.99] <= 40": "queue.B.all.delay_quantile(0.99)",
		"queue.A.tail(1)@0.5<=0.1":           "queue.A.all.tail(1)@0.5",
		"queue.A.occupancy@10 >= 2":          "queue.A.all.occupancy@10",
		"source.my video.delay<=3":           "source.my video.all.delay",
		"path.A.B.delay<=3":                  "path.A.B.all.delay",
		"path.A.B.high.loss<=3":              "path.A.B.high.loss",
	} {
		if target, err := resolved(text); err != nil || target.row.Name() != want {
			t.Errorf("%q names %q, %v; want %q", text, target.row.Name(), err, want)
		}
	}
	for _, text := range []string{
		"", "loss<=1", "queue.A.loss", "queue.A.loss=1", "queue.A.loss<=0,5", "queue.A.loss<=nan", "queue.A.tail<=1",
		"queue.A.loss(3)<=1", "queue.C.loss<=1", "queue.A.mid.loss<=1", "queue.A.B.high.loss<=1", "queue.A.lose<=1", "queue.A.moment(1.5)<=1",
	} {
		if _, err := resolved(text); !bad.Is(err) {
			t.Errorf("%q gave %v", text, err)
		}
	}
}

func TestAnEstimateCountsOnlyIfItsWholeIntervalDoes(t *testing.T) {
	target, _ := resolved("queue.A.loss<=0.5")
	for _, c := range []struct {
		low, high  float64
		flag, want string
	}{{0.1, 0.4, "", Meets}, {0.4, 0.6, "", Unresolved}, {0.6, 0.7, "", Misses}, {0.1, 0.4, "unreliable", Unresolved}} {
		if got := target.judge(&sim.Row{Kind: sim.Estimate, Value: c.low, Low: &c.low, High: &c.high, Flag: c.flag}); got != c.want {
			t.Errorf("%+v: got %s", c, got)
		}
	}
}

func FuzzTarget(f *testing.F) {
	f.Add("queue.A.high.tail(3)@2<=1e-9")
	f.Add("path.A.B.delay>3")
	f.Fuzz(func(t *testing.T, text string) {
		target, err := resolved(text)
		if err != nil && !bad.Is(err) {
			t.Fatal(err)
		}
		if err == nil {
			target.ask(&sim.Measure{})
			if again, err := resolved(target.row.Name() + "<=1"); err != nil || again.row.Name() != target.row.Name() {
				t.Fatalf("%q names %q, which names %q, %v", text, target.row.Name(), again.row.Name(), err)
			}
		}
	})
}
