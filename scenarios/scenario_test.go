package scenarios

import (
	"cmp"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/limits"
	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/sources"
)

// again requires that a scenario's JSON gives the same points and the same JSON.
func again(t *testing.T, s *Scenario) {
	t.Helper()
	text, err := s.MarshalJSON()
	if err != nil {
		t.Fatal(err)
	}
	twin, err := Parse("again.json", text)
	if err != nil {
		t.Fatalf("%s\n%v", text, err)
	}
	if second, _ := twin.MarshalJSON(); string(second) != string(text) {
		t.Errorf("the JSON changed:\n%s\n%s", text, second)
	}
	if len(twin.Points) != len(s.Points) {
		t.Fatalf("%d points became %d", len(s.Points), len(twin.Points))
	}
	for i, p := range s.Points {
		q := twin.Points[i]
		p.Model.Run.Seed, q.Model.Run.Seed = cmp.Or(p.Model.Run.Seed, new(uint64(1))), cmp.Or(q.Model.Run.Seed, new(uint64(1)))
		if !reflect.DeepEqual(p, q) {
			t.Fatalf("point %d changed:\n%+v\n%+v", i, p, twin.Points[i])
		}
	}
}

func TestReferenceCasesSurviveJSON(t *testing.T) {
	paths, _ := filepath.Glob("../cmd/internal/reference/testdata/*/*.toml")
	if len(paths) == 0 {
		t.Fatal("no reference cases")
	}
	for _, path := range paths {
		s, err := Load(path)
		if err != nil {
			t.Error(err)
			continue
		}
		again(t, s)
	}
}

// clean has a key on each line that the tests of faults refer to.
const clean = `classes = ["high", "low"]
[source.a]
kind = "on-off"
mean_on = 10
mean_off = 30
peak = 0.75
class = { high = 0.7, low = 0.3 }
[queue.port]
capacity = 100
push_out = "fifd"
[run]
length = 10000000
`

func edit(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(clean) }

func mustParse(t *testing.T, text string, set ...string) *Scenario {
	t.Helper()
	s, err := Parse("s.toml", []byte(text), set...)
	if err != nil {
		t.Fatalf("%.400s\n%v\n%v", text, set, err)
	}
	return s
}

func resolved(s *Scenario) string {
	text, _ := s.MarshalJSON()
	return string(text)
}

func TestEveryKeyReachesTheModel(t *testing.T) {
	s := mustParse(t, `format = 1
name = "All"
time = "slotted"
classes = ["high", "low"]
[source.z]
kind = "on-off"
count = 3
mean_on = 2
mean_off = 8
peak = 0.5
class = ["low", { high = 0.25, low = 0.75 }]
first_cell = "high"
to = "y"
route = ["y", "b"]
start_on = 0
[queue.y]
capacity = 0
rate = 2
timing = "cut-through"
next = "b"
[queue.b]
service = "priority"
push_out = "rand"
sharing = "max-length"
limits = { low = 5 }
start_content = 1
[measure]
tail = [1.5]
moment = [2]
full = true
paths = [["y", "b"]]
[run]
seed = 9223372036854775807
warmup = 0
confidence = 0.9`)
	want := sim.Model{
		Classes: []string{"high", "low"},
		Sources: []sources.Source{{
			Name: "z", Process: sources.OnOff{MeanOn: 2, MeanOff: 8, Peak: 0.5}, Count: 3, FirstCell: "high",
			Class: []sources.Shares{{"low": 1}, {"high": 0.25, "low": 0.75}}, To: "y", Route: []string{"y", "b"}, StartOn: new(0),
		}},
		Queues: []queues.Queue{
			{Name: "y", Rate: 2, Timing: queues.CutThrough, Next: map[string]float64{"b": 1}},
			{Name: "b", Capacity: math.Inf(1), Service: policies.Priority, PushOut: policies.RAND{}, Sharing: policies.MaxLength, Limits: map[string]int{"low": 5}, StartContent: 1},
		},
		Measure: sim.Measure{Tail: []float64{1.5}, Moment: []int{2}, Full: true, Paths: [][]string{{"y", "b"}}},
		Run:     sim.Run{Seed: new(uint64(math.MaxInt64)), Warmup: new(0.0), Confidence: 0.9},
	}
	if s.Name != "All" || len(s.Points) != 1 || !reflect.DeepEqual(s.Points[0].Model, want) {
		t.Errorf("got %+v", s.Points)
	}
	again(t, s)
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	encoded := func(enc encoding.Encoding, text string) string {
		raw, err := enc.NewEncoder().String(text)
		if err != nil {
			t.Fatal(err)
		}
		return raw
	}
	french, russian := edit("source.a", `source."vidéo"`), edit("source.a", `source."видео"`, "low", `"низкий"`, `"low"`, `"низкий"`)
	for name, pair := range map[string][2]string{
		"byte-order mark":    {clean, "\ufeff" + clean},
		"CRLF":               {clean, edit("\n", "\r\n")},
		"UTF-16":             {russian, encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), russian)},
		"Western code page":  {french, encoded(charmap.Windows1252, french)},
		"Cyrillic code page": {russian, encoded(charmap.Windows1251, russian)},
		"letter case":        {clean, edit("on-off", "On-Off", "fifd", "FIFD")},
		"underscore":         {clean, edit("on-off", "on_off")},
		"whole numbers":      {clean + "replications = 20\nseed = 7", edit("10000000", "1e7", "= 100\n", "= 100.0\n") + "replications = 2e1\nseed = 7.0"},
		"bare names":         {french, edit("source.a", "source.vidéo")},
		"decomposed":         {edit("high =", `"é" =`, "high", "é"), edit("high =", "e\u0301 =", "high", "e\u0301")},
		"other scripts":      {edit("port", `"पोर्ट"`, "source.a", `source."映像"`), edit("port", "पोर्ट", "source.a", "source.映像")},
		"no-break spaces":    {clean, edit(" = ", "\u00a0=\u202f", "\n", "\u200b\n")},
		"capital keywords":   {edit("= 100\n", "= inf\n") + "rare = false", edit("= 100\n", "= Inf\n") + "rare = FALSE"},
		"harmless comments":  {clean, edit("\n", " # “0,75” and .75 [[[\n")},
	} {
		if want, got := resolved(mustParse(t, pair[0])), resolved(mustParse(t, pair[1])); got != want {
			t.Errorf("%s:\n got %s\nwant %s", name, got, want)
		}
	}
	if w := mustParse(t, encoded(charmap.Windows1251, russian)).Warnings; len(w) != 1 || !strings.Contains(w[0], "windows-1251") {
		t.Errorf("a guessed code page gave the warnings %q", w)
	}
	if w := mustParse(t, "# caf\xe9\n"+clean).Warnings; w != nil {
		t.Errorf("a comment's code page gave the warnings %q", w)
	}
}

func TestAResultsFileRunsAgain(t *testing.T) {
	s := mustParse(t, clean+"[sweep]\n\"queue.port.capacity\" = [5, inf]", "run.seed=7")
	huge := `[` + strings.Repeat(`{"value": null},`, limits.FileBytes/10) + `{}]`
	for _, text := range []string{
		`{"format": 1, "version": "v1", "scenario": ` + resolved(s) + `, "points": ` + huge + `}`,
		`{"format": 1, "points": [{"value": null}], "scenario": ` + resolved(s) + `}`,
	} {
		if got := resolved(mustParse(t, text)); got != resolved(s) {
			t.Errorf("got %s", got)
		}
	}
}

func TestExamples(t *testing.T) {
	for _, name := range Examples() {
		text, err := Example(name)
		if err != nil {
			t.Fatal(err)
		}
		if s := mustParse(t, string(text)); s.Name == "" {
			t.Errorf("%s has no name", name)
		} else if !strings.Contains(name, "/") {
			again(t, s)
		}
	}
	if _, err := Example("pushout"); !bad.Is(err) || !strings.Contains(err.Error(), `did you mean "push-out"`) {
		t.Errorf("got %v", err)
	}
}

func TestATraceIsFoundAndHeldToItsDigest(t *testing.T) {
	dir := t.TempDir()
	put := func(name, text string) string {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		return filepath.Join(dir, name)
	}
	trace := put("my trace.csv", "slot;cells\n0;2\n1;0\n")
	path := put("s.toml", "[source.a]\nkind = 'trace'\nfile = 'my trace.csv'\nvalues = 'Counts'\ncolumn = 2\n[queue.q]\ncapacity = 5")
	s, err := Load(path)
	if err != nil {
		t.Fatal(err)
	}
	if got := s.Points[0].Model.Sources[0].Process; got != (sources.Trace{File: trace, Column: "2"}) {
		t.Errorf("got %+v", got)
	}
	again(t, s)
	put("my trace.csv", "slot;cells\n0;2\n1;1\n")
	if _, err := Parse("results.json", []byte(resolved(s))); !bad.Is(err) || !strings.Contains(err.Error(), "has changed") {
		t.Errorf("a changed trace: %v", err)
	}
	put("my trace.csv", "slot;cells\n0;2\n1;x\n")
	if _, err := Load(path); err == nil || !strings.Contains(err.Error(), "s.toml:3: source.a.file: "+trace+`:3: "x"`) {
		t.Errorf("a fault in the trace: %v", err)
	}
}

// FuzzScenario requires faults of the input, or else a scenario that survives its own JSON.
func FuzzScenario(f *testing.F) {
	f.Add([]byte(clean), "source.a.class.high=0.5")
	f.Add([]byte(clean+"[sweep]\nsource.a.peak = { from = 0.1, to = 0.3, step = 0.1 }\n[[point]]\n\"queue.port\" = { rate = 2 }\n[[point]]\n"), "queue.port.limits={low=1}")
	f.Add([]byte(`{"source": {"a": {"kind": "mmgbp", "transition": [[1]], "batches": [{"1": 1}]}}, "queue": {"q": {"capacity": 1}}}`), "sweep.run.seed=[1,2]")
	f.Add([]byte("time = '''fluid'''\nsource.'a' = {kind = \"bursts\", burst_rate = 1, mean_on = 0.5, on_law = {kind = 'erlang', phases = 2}}\n[queue.\"\\u00e9\"]"), "source.a.on_law=Deterministic")
	f.Fuzz(func(t *testing.T, text []byte, set string) {
		if strings.Contains(strings.ToLower(string(text)+set), "trace") {
			t.Skip("a trace would open files by random names")
		}
		for _, sets := range [][]string{nil, {set}} {
			if s, err := Parse("fuzz", text, sets...); err == nil {
				again(t, s)
			} else if !bad.Is(err) {
				t.Fatal(err)
			}
		}
	})
}
