package scenarios

import (
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/burstq/burstq/sources"
)

// settingsOf lists the points, with each key cut to its last part.
func settingsOf(s *Scenario) string {
	var points []string
	for _, p := range s.Points {
		var parts []string
		for _, set := range p.Set {
			_, name := cutLast(set.Key)
			parts = append(parts, name+"="+string(set.Value))
		}
		points = append(points, strings.Join(parts, ","))
	}
	return strings.Join(points, " ")
}

func TestSweeps(t *testing.T) {
	const points = "[[point]]\nsource.a.count = 2\n\"queue.port.rate\" = 2\n[[point]]\n[point.source.a]\ncount = 3\n"
	for _, c := range []struct{ text, set, want string }{
		{"[sweep]\n\"source.a.peak\" = [0.5, 1.0]\nqueue.port.push_out = ['LIFD', 'none']\nsource.a.count = [2]", "",
			`peak=0.5,push_out="lifd",count=2 peak=0.5,push_out="none",count=2 peak=1,push_out="lifd",count=2 peak=1,push_out="none",count=2`},
		{"[sweep]\nqueue.port.capacity = [1e3, inf]", "", `capacity=1000 capacity="inf"`},
		{"[sweep]\nsource.a.peak = { from = 0.1, to = 0.7, step = 0.2 }", "", "peak=0.1 peak=0.3 peak=0.5 peak=0.7"},
		{"[sweep.\"source.a.peak\"]\nfrom = 0.9\nto = 0.65\nstep = -0.1", "", "peak=0.9 peak=0.8 peak=0.7"},
		{"[sweep]\nsource.a.to = ['port']", "", `to="port"`},
		{points + "[sweep]\nrun.seed = [1, 2]", "", "count=2,rate=2,seed=1 count=2,rate=2,seed=2 count=3,seed=1 count=3,seed=2"},
		{"[sweep]\nrun.seed = [1, 2]\n" + points, "", "seed=1,count=2,rate=2 seed=1,count=3 seed=2,count=2,rate=2 seed=2,count=3"},
		{"[[point]]\nqueue = { port = { rate = 2 } }\nsource.a.class = { low = 1 }", "", `rate=2,class={"low":1}`},
		{points + "[sweep]\nrun.seed = [1, 2]", "run.seed=5", "count=2,rate=2 count=3"},
		{points, "source.a.count=1", "rate=2 "},
		{"[[point]]\nrun.seed = 1\n[[point]]\nrun.seed = 2", "run.seed=5", ""},
		{"[sweep]\n\"queue.port\" = [{ capacity = 1 }, { capacity = 2 }]", "queue.port.rate=3", `port={"capacity":1,"rate":3} port={"capacity":2,"rate":3}`},
		{"[sweep]\nrun.seed = [1, 2]", "sweep.run.seed=[7]", "seed=7"},
		{"[sweep]\nrun.seed = [1, 2]\n" + points, "sweep.queue.port.push_out=[rand]", `seed=1,push_out="rand",count=2,rate=2 seed=1,push_out="rand",count=3 seed=2,push_out="rand",count=2,rate=2 seed=2,push_out="rand",count=3`},
		{"[sweep]\nrun.seed = [1, 2]", "sweep={}", ""},
	} {
		whole := mustParse(t, clean+c.text)
		before := resolved(whole)
		s, err := whole.With(strings.Fields(c.set)...)
		if err != nil {
			t.Fatal(err)
		}
		if got := settingsOf(s); got != c.want {
			t.Errorf("%s\n%s\n got %s\nwant %s", c.text, c.set, got, c.want)
		}
		if resolved(whole) != before || resolved(s) != resolved(mustParse(t, clean+c.text, strings.Fields(c.set)...)) {
			t.Errorf("With(%s) changed its scenario, or differs from Parse", c.set)
		}
		again(t, s)
	}
}

func TestASweepMaySupplyAParameter(t *testing.T) {
	s := mustParse(t, "[source.a]\nkind = 'poisson'\n[queue.q]\n[sweep]\nsource.a.load = { from = 0.001, to = 0.999, step = 0.001 }")
	if len(s.Points) != 999 {
		t.Fatalf("%d points", len(s.Points))
	}
	for i, p := range s.Points {
		if got := p.Model.Sources[0].Process; got != (sources.Poisson{Load: float64(i+1) / 1000}) {
			t.Fatalf("point %d has %v", i, got)
		}
	}
}

func TestSettingsEqualEdits(t *testing.T) {
	fluid := "time = 'fluid'\n[queue.q]\n[source.a]\nkind = 'bursts'\nburst_rate = 0.1\nmean_on = 1\n"
	for _, c := range []struct {
		from, to string
		set      []string
	}{
		{clean, edit("fifd", "lifd", "= 100\n", "= inf\n"), []string{"queue.port.push_out=LIFD", "queue.port.capacity=inf"}},
		{clean, edit("= 100\n", "= 7\n"), []string{"queue.port.capacity=5", ` "queue.port.capacity" = 7.0 `}},
		{clean, edit("push_out", "sharing = 'partial'\nlimits.low = 5\npush_out"), []string{"queue.port.limits.low=5", "queue.port.sharing=partial"}},
		{clean, edit("0.7,", "0.9,", "0.3", "0.1"), []string{"source.a.class.high=0.9"}},
		{clean, edit("0.7,", "0.9,", "0.3", "0.1"), []string{"source.a.class={high=0.9,low=0.1}"}},
		{edit("{ high = 0.7, low = 0.3 }", "'high'"), clean, []string{"source.a.class.high=0.7"}},
		{clean, edit("{ high = 0.7, low = 0.3 }", "['low', 'high']"), []string{"source.a.class=[low,low]", "source.a.class.1=high"}},
		{clean, clean + "[measure]\ntail = [0, 50]\nfull = true", []string{"measure.tail=[0,50]", "measure.full=true"}},
		{clean, clean + "[source.b]\nkind = 'poisson'\nload = 0.1\nclass = 'low'", []string{"source.b.load=0.1", "source.b.kind=poisson", "source.b.class=low"}},
		{clean, edit("push_out", "next = '2'\npush_out") + "[queue.2]", []string{"queue.2={}", "queue.port.next=2"}},
		{fluid + "on_law = 'erlang'", fluid + "on_law = { kind = 'erlang', phases = 3 }", []string{"source.a.on_law.phases=3"}},
	} {
		if got, want := mustParse(t, c.from, c.set...), mustParse(t, c.to); !reflect.DeepEqual(got.Points, want.Points) {
			t.Errorf("%q:\n got %s\nwant %s", c.set, resolved(got), resolved(want))
		}
	}
	if name := mustParse(t, clean, "name=Port 3, load = 0,75").Name; name != "Port 3, load = 0,75" {
		t.Errorf("the name is %q", name)
	}
	refused(t, clean, []string{"source.a.class.high=0.6", "source.a.class.low=0.6"}, "--set source.a.class.high=0.6: source.a.class: ")
}

func BenchmarkLargestSweep(b *testing.B) {
	text := []byte(clean + "[sweep]\nrun.seed = { from = 1, to = 1000, step = 1 }\nsource.a.count = { from = 1, to = 100, step = 1 }")
	for b.Loop() {
		if _, err := Parse("s", text); err != nil {
			b.Fatal(err)
		}
	}
}

func BenchmarkLargestNetwork(b *testing.B) {
	var text []byte
	for i := range 10_000 {
		text = fmt.Appendf(text, "[queue.q%d]\ncapacity = 10\n[source.s%[1]d]\nkind = 'bernoulli'\nload = 0.5\nto = 'q%[1]d'\n", i)
	}
	for b.Loop() {
		if _, err := Parse("s", text); err != nil {
			b.Fatal(err)
		}
	}
}
