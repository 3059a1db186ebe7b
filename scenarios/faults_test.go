package scenarios

import (
	"fmt"
	"strings"
	"testing"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/limits"
)

// refused requires exactly the faults in want, in order. Each is a beginning, or "beginning…a later part".
func refused(t *testing.T, text string, set []string, want ...string) {
	t.Helper()
	_, err := Parse("s", []byte(text), set...)
	got := bad.All(err)
	ok := bad.Is(err) && len(got) == len(want)
	for i := 0; ok && i < len(want); i++ {
		begins, holds, _ := strings.Cut(want[i], "…")
		ok = strings.HasPrefix(got[i].Error(), begins) && strings.Contains(got[i].Error(), holds)
	}
	if !ok {
		t.Errorf("got\n%.2000v\nwant %q", err, want)
	}
}

func TestOneSlipGivesOneFault(t *testing.T) {
	for _, c := range [][3]string{
		{"mean_on", "mean_no", `s:4: source.a.mean_no: …did you mean "mean_on"?`},
		{"capacity", "capcity", `s:9: queue.port.capcity: …did you mean "capacity"?`},
		{"classes", "clases", `s:1: clases: …did you mean "classes"?`},
		{"[queue.", "[queues.", `s:8: queues: …did you mean "queue"?`},
		{"kind", "Kind", `s:3: source.a.Kind: …did you mean "kind"?`},
		{"peak", "alpha", "s:6: source.a.alpha: is a key of kind switched-poisson, not of on-off…mean_on"},
		{"peak", "seed", "s:6: source.a.seed: belongs under [run]"},
		{"length = 10000000", `time = "fluid"`, "s:12: run.time: belongs at the top"},
		{"on-off", "onoff", `s:3: source.a.kind: …did you mean "on-off"?`},
		{"on-off", "video", "s:3: source.a.kind: …choose from bernoulli"},
		{"kind = \"on-off\"\n", "", "s:2: source.a.kind: is missing"},
		{"mean_on = 10\n", "", "s:2: source.a.mean_on: is missing"},
		{"[source.a]", "[source]", "s:2: source: has no name"},
		{"[queue.port]", "[queue]", "s:8: queue: has no name"},
		{"[queue.port]", "[[queue.port]]", "s:8: queue.port: is a list"},
		{`["high", "low"]`, `"high"`, "s:1: classes: …brackets"},
		{`"fifd"`, "“fifd”", "s:10: has curly quotes"},
		{`"fifd"`, `"fifd”`, "s:10: has curly quotes"},
		{"[source.a]", "[source.‘a’]", "s:2: has curly quotes"},
		{`"fifd"`, "fifd", `s:10: fifd has no quotes…"fifd"`},
		{`"fifd"`, `"C:\data\my.csv"`, "s:10: has a backslash"},
		{"0.75", "0,75", "s:6: peak = 0,75 has a decimal comma; write 0.75"},
		{"0.7,", "0,7,", "s:7: high = 0,7 has a decimal comma"},
		{"0.75", `"0,75"`, "s:6: source.a.peak: …decimal comma"},
		{"0.75", ".75", "s:6: .75 has no digit before its decimal point; write 0.75"},
		{"0.75", "75%", "s:6: 75% is a percentage"},
		{"0.75", "−0.75", "s:6: …dash"},
		{"0.75", "3/4", "s:6: 3/4 is not a number"},
		{"10000000", "10,000,000", "s:12: …thousands"},
		{"0.75", "nan", "s:6: source.a.peak: is nan"},
		{"0.75", "[0.5, 0.6]", "s:6: source.a.peak: …[sweep]"},
		{"0.75", "1.5", "s:6: source.a.peak: is 1.5"},
		{"0.75", "0", "s:6: source.a.peak: is 0"},
		{"0.75", "1e999", "s:6: "},
		{"peak = 0.75", "count = 0", "s:6: source.a.count: is 0"},
		{"peak = 0.75", "count = 2.5", "s:6: source.a.count: …whole"},
		{"peak = 0.75", "count = 1e30", "s:6: source.a.count: …smaller"},
		{"peak = 0.75", `to = ""`, "s:6: source.a.to: is empty"},
		{"peak = 0.75", "mean_on = 3", `s:6: "mean_on" was already given on line 4`},
		{"[run]", "[source.a]", `s:11: "a" was already given on line 2`},
		{"capacity = 100", "rate = 0", "s:9: queue.port.rate: is 0"},
		{"capacity = 100", "capacity: 100", "s:9: …expected ="},
		{"capacity = 100", "capacity = -inf", "s:9: queue.port.capacity: "},
		{"10000000", "0", "s:12: run.length: is 0"},
		{"length = 10000000", "precision = 0.0", "s:12: run.precision: is 0"},
		{"length = 10000000", "seed = -1", "s:12: run.seed: is -1"},
		{"length = 10000000", `rare = "yes"`, "s:12: run.rare: …true or false"},
		{"low = 0.3", "low = 0.2", "s:7: source.a.class: "},
		{"low = 0.3 }", "\nlow = true }", "s:8: source.a.class.low: is true"},
		{"[run]\nlength = 10000000", "[measure]\ntail = [1,\n2,\n'x']", "s:14: measure.tail: is the text"},
		{"[run]\nlength = 10000000", "[measure]\ntail = [1, 2\nfull = true", "s:13: …bracket on line 12"},
		{"[run]\nlength = 10000000", "[measure]\ndelay_quantile = [0,99]", "s:12: measure.delay_quantile: …decimal comma"},
		{"[run]\nlength = 10000000", "[measure]\ntail = [0,5, 1,5]", "s:12: 0,5 has a decimal comma"},
		{"classes", "format = 2\nnovelty = 1\nclasses", "s:1: format: …newer burstq"},
	} {
		refused(t, edit(c[0], c[1]), nil, c[2])
	}
}

func TestAllFaultsComeAtOnce(t *testing.T) {
	refused(t, edit("mean_on = 10", "mean_on = 0.5", "mean_off", "meanoff", "100\n", "-1\n", "fifd", "newest", "length", "lengt"), nil,
		"s:4: source.a.mean_on", "s:5: source.a.meanoff", "s:9: queue.port.capacity", "s:10: queue.port.push_out", "s:12: run.lengt")
	refused(t, edit("0.75", ".75", "0.3", "0,3", `"fifd"`, "«fifd»"), nil, "s:6: ", "s:7: ", "s:10: ")
	refused(t, "name = \"\"\"two\nlines\"\"\"\n"+edit("100\n", "-1\n"), nil, "s:11: queue.port.capacity")
}

func TestFaultsOfPointsHaveTheirOwnLines(t *testing.T) {
	refused(t, clean+`[[point]]
"queue.port.capacity" = "big"
[[point]]
queue.port.capacity = -5
[[point]]
queue.port.capacity = 5
source.a.peek = 1
[[point]]
queue.prot.capacity = 5
[sweep]
"source.a.mean_on" = [
  2,
  0.5,
]`, nil, "s:14: queue.port.capacity", "s:16: queue.port.capacity", `s:19: source.a.peek: …"peak"`, `s:21: queue.prot.capacity: there is no queue…"port"`, "s:25: source.a.mean_on")
	refused(t, edit("capacity = 100\n", "")+"[sweep]\nsource.a.count = [1, 8]", nil, "s:8: queue.port.capacity: …(at the point source.a.count = 8, line 13)")
	for sweep, want := range map[string]string{
		"run.seed = 3":                                     "s:14: run.seed: has no values",
		"run.seed = []":                                    "s:14: run.seed: has no values",
		"run.seed = { from = 1, to = 3 }":                  `s:14: run.seed: is a range without "step"`,
		"run.seed = { from = 1, to = 3, stpe = 1 }":        `s:14: run.seed.stpe: …"step"`,
		"run.seed = { from = 1, to = 3, step = 0 }":        "s:14: run.seed: is a range that never",
		"run.seed = { from = 3, to = 1, step = 1 }":        "s:14: run.seed: is a range that never",
		"run.seed = { from = 1, to = inf, step = 1 }":      "s:14: run.seed.to: is inf",
		"run.seed = { from = 0, to = 1, step = 1e-300 }":   "s:14: run.seed: is a range of 1e+300",
		"run.seed = [1]\n\"run.seed\" = [2]":               "s:15: run.seed: is set twice",
		"run.seed = [1]\n[[point]]\nrun.seed = 2":          "s:16: run.seed: is set twice",
		"run.seed = [1]\n[point]\nqueue.port.capacity = 2": "s:15: point: …double brackets",
	} {
		refused(t, clean+"[sweep]\n"+sweep, nil, want)
	}
}

func TestAFaultOfEveryPointNamesNone(t *testing.T) {
	_, err := Parse("s", []byte(edit("0.75", "2")+"[sweep]\nrun.seed = [1, 2]"))
	if len(bad.All(err)) != 1 || strings.Contains(err.Error(), "point") {
		t.Errorf("got %v", err)
	}
}

func TestFaultsOfSettingsNameTheSetting(t *testing.T) {
	for set, want := range map[string]string{
		"queue.port.capacity":      "is not KEY=VALUE",
		"queue.port.capacity=":     "has no value",
		"queue.port.capacity=-1":   "queue.port.capacity: is -1",
		"queue.port.capacty=1":     `queue.port.capacty: …"capacity"`,
		"queue.prot.capacity=1":    `queue.prot.capacity: there is no queue "prot"; did you mean "port"?`,
		"source.a.peak=0,5":        "…decimal comma",
		"source.a.peak=.5":         "…decimal point",
		"source.a.peak.x=1":        "source.a.peak.x: …holds no keys",
		"source.a.class.medium=1":  "source.a.class: ",
		"classes.2=x":              "classes.2: …list of 2",
		"measure.tail=[1, 2":       "…expected a comma or ]",
		"queue.port.limits.low=5":  "queue.port.limits: …complete sharing",
		"queue.port.push_out=lifo": `queue.port.push_out: …"lifd"`,
	} {
		refused(t, clean, []string{set}, "--set "+set+": "+want)
	}
}

func TestFaultsInJSON(t *testing.T) {
	refused(t, "{\"source\": {\"a\": {\"kind\": \"poisson\",\n\"load\": -1}},\n\"queue\": {\"q\": {}}}", nil, "s:2: source.a.load")
	refused(t, `{"format": 2, "scenario": {}}`, nil, "s:1: format: …newer")
	refused(t, `{"format": 1, "scenario": {"name": "cut`, nil, "s: …ends too early")
	refused(t, `{"name": "a", "name": "b"}`, nil, "s:1: …twice")
	refused(t, "{\n\"name\" = 1}", nil, "s:2: …not valid JSON")
}

func TestLimits(t *testing.T) {
	const deep = 1_000_000
	var queues strings.Builder
	for i := range 2000 {
		fmt.Fprintf(&queues, "[queue.q%d]\n", i)
	}
	seeds := "[sweep]\nrun.seed = { from = 1, to = 10000, step = 1 }\n"
	for text, want := range map[string]string{
		strings.Repeat("#", limits.FileBytes+1):                             "s: is larger than 8 MB",
		"a = " + strings.Repeat("[", deep):                                  "s:1: nests",
		"a = " + strings.Repeat("{a=", deep):                                "s:1: nests",
		strings.Repeat("a.", deep) + "a = 1":                                "s:1: nests",
		"[" + strings.Repeat("a.", deep) + "a]":                             "s:1: nests",
		`{"a": ` + strings.Repeat("[", deep):                                "s:1: nests",
		"a = [" + strings.Repeat("1,", limits.FileValues) + "]":             "s:1: holds more than",
		clean + seeds + "source.a.count = { from = 1, to = 100, step = 1 }": "s:15: sweep: reaches 1000000 points",
		clean + queues.String() + seeds:                                     "s:2014: sweep: …points × values",
	} {
		refused(t, text, nil, want)
	}
	_, err := Parse("s", []byte(clean+strings.ReplaceAll(queues.String(), "]\n", "]\nrate = 0\n")))
	if n := len(bad.All(err)); n != limits.Faults+1 {
		t.Errorf("2000 faults gave %d messages", n)
	}
}
