package scenarios

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/trial"
	"github.com/burstq/burstq/sim"
)

// onePort takes 7 lines.
const onePort = `classes = ["high", "low"]
[source.a]
kind = "on-off"
mean_on = 10
mean_off = 30
class = "low"
[queue.port]
`

// answers returns the rows and notes of a scenario's approximations, with a | after each point.
func answers(t *testing.T, s *Scenario, describe Describer) (string, error) {
	t.Helper()
	var got []string
	for i := range s.Points {
		for _, a := range trial.Must(s.Approximations(i)) {
			result, err := a.Answer(t.Context(), describe)
			if err != nil {
				return "", err
			}
			for _, row := range result.Rows {
				if row.Kind != sim.Approximation || row.Method != a.Name {
					t.Errorf("got the row %+v", row)
				}
				got = append(got, fmt.Sprint(strings.TrimPrefix(row.Name(), "queue.port."), "=", row.Value))
			}
			got = append(got, result.Notes...)
		}
		got = append(got, "|")
	}
	return strings.Join(got, " "), nil
}

func TestAFormulaSeesKeysDefaultsAndItsRow(t *testing.T) {
	for table, want := range map[string]string{
		`of = "queue.port.low.delay"
		 formula = "source.a.mean_on + source.a.count + source.a.peak + queue.port.rate + 1 / queue.port.capacity"`: "low.delay=13 |",
		`of = "queue.port.loss"
		 formula = "source.a.class.low - source.a.class.high"`: "all.loss=1 |",
		`of = "queue.port.tail(4)"
		 formula = "x"`: "all.tail(4)=4 |",
		`of = "queue.port.tail"
		 formula = "x + t"
		 [measure]
		 tail = [2, 1, 2]
		 times = [10, 20]`: "all.tail(1)@10=11 all.tail(2)@10=12 all.tail(1)@20=21 all.tail(2)@20=22 |",
		`of = "queue.port.delay"
		 let = { k = 1, on = "source.a.mean_on" }
		 formula = "k / (on - 5)"
		 [sweep]
		 source.a.mean_on = [5, 6]
		 approximation.m.let.k = [3]`: "m: queue.port.all.delay is left out, " +
			"since 3 / 0 is not a finite number (formula, column 3) | all.delay=3 |",
	} {
		s := trial.Must(Parse("s", []byte(onePort+"[approximation.m]\n"+table)))
		if got, err := answers(t, s, nil); got != want || err != nil {
			t.Errorf("%s\ngot %s, %v\nwant %s", table, got, err, want)
		}
		again(t, s)
	}
}

func TestOfAsksForItsMeasure(t *testing.T) {
	s := trial.Must(Parse("s", []byte(onePort+`[measure]
		tail = [1]
		[approximation]
		a = { of = "queue.port.tail(4)", formula = 1 }
		b = { of = "queue.port.loss_burst", formula = 1 }`)))
	if m := s.Points[0].Model.Measure; !slices.Equal(m.Tail, []float64{1, 4}) || !m.LossBurst {
		t.Errorf("got %+v", m)
	}
}

func TestABadApproximationGivesOneFault(t *testing.T) {
	const delay = "of = 'queue.port.delay'\n"
	for table, want := range map[string]string{
		delay + "formula = '1 + source.a.mean_no'":        `s:10: approximation.m.formula: at column 5: …did you mean "mean_on"?`,
		delay + "formula = 'source.b.load'":               `s:10: approximation.m.formula: at column 1: …names no source`,
		delay + "formula = 'source.a.kind'":               `s:10: approximation.m.formula: …only numbers`,
		delay + "formula = 'queue.port.input.dispersion'": `s:10: approximation.m.formula: …one argument, the window`,
		delay + "formula = 'x'":                           `s:10: approximation.m.formula: …has no x`,
		delay + "formula = 'k'\nlet.k = '2 *'":            `s:11: approximation.m.let.k: at column 4: `,
		delay + "formula = 'k'\nlet = 'k'":                `s:11: approximation.m.let: …{ rho = `,
		delay + "formla = '1'":                            `s:10: approximation.m.formla: …did you mean "formula"?`,
		delay + "file = 'a.csv'":                          `s:10: approximation.m.file: …in place of`,
		delay:                                             `s:8: approximation.m.formula: is missing`,
		"formula = '1'":                                   `s:8: approximation.m.of: is missing`,
		"of = 'queue.port.dealy'\nformula = 1":            `s:9: approximation.m.of: …did you mean "delay"?`,
		"of = 'queue.prot.delay'\nformula = 1":            `s:9: approximation.m.of: …did you mean "port"?`,
		"of = 'queue.port.tail'\nformula = 1":             `s:9: approximation.m.of: needs an x`,
		"of = 'queue.port.loss<=1'\nformula = 1":          `s:9: approximation.m.of: holds a limit`,
		"of = 'queue.port.occupancy@5'\nformula = 1":      `s:9: approximation.m.of: has a time`,
		"of = 'queue.port.moment(99)'\nformula = 1":       `s:9: approximation.m.of: asks for measure.moment, which is 99`,
	} {
		refused(t, onePort+"[approximation.m]\n"+table, nil, want)
	}
	refused(t, onePort+"[approximation]\n"+delay+"let = { a = 1 }", nil, "s:8: approximation: has no name")
	refused(t, onePort+"[approximation.m]\nof = 'queue.port.tail'\nformula = '"+strings.Repeat("x+", 1000)+"t'\n"+
		"[measure]\ntail = { from = 1, to = 200, step = 1 }\ntimes = { from = 1, to = 200, step = 1 }",
		nil, "s:10: approximation.m.formula: takes 2001 steps for each of 40000 rows")
}

func TestDescriptorsAreFetchedTogetherAndOnlyWhenUsed(t *testing.T) {
	var calls []string
	describe := func(_ context.Context, _ sim.Model, metric string, at []float64, queues bool) (result sim.Result, err error) {
		calls = append(calls, fmt.Sprint(metric, at, queues))
		if slices.Contains(at, 0) {
			return result, bad.Key("--window", "is 0")
		}
		result.Rows = []sim.Row{{Place: "source.a", Metric: "peak", Value: 100}}
		for _, x := range at {
			result.Rows = append(result.Rows, sim.Row{Place: "queue.port.input", Metric: metric, X: &x, Value: 10 * x})
		}
		return result, nil
	}
	s := trial.Must(Parse("s", []byte(onePort+`[approximation.m]
		of = "queue.port.tail"
		formula = "describe.source.a.peak + source.a.peak + (x < 9 ? queue.port.input.dispersion(x) : source.a.scv)"
		[measure]
		tail = [0, 1, 2]`)))
	got, _ := answers(t, s, describe)
	if !strings.HasPrefix(got, "all.tail(1)=111 all.tail(2)=121 m: queue.port.all.tail(0) is left out") ||
		!strings.Contains(got, "its window is 0") {
		t.Errorf("got %s", got)
	}
	if want := "[peak[] false dispersion[0 1 2] true dispersion[0] true dispersion[1 2] true]"; fmt.Sprint(calls) != want {
		t.Errorf("the calls were %v", calls)
	}
}

const fromFile = onePort + `[approximation.m]
file = "m.csv"
[measure]
tail = [0.3]
[sweep]
source.a.peak = [0.3, 0.5]
`

func withFile(t *testing.T, scenario, csv string) (s *Scenario, path string) {
	t.Helper()
	dir := t.TempDir()
	path = filepath.Join(dir, "m.csv")
	if err := os.WriteFile(path, []byte(csv), 0o600); err != nil {
		t.Fatal(err)
	}
	return trial.Must(Parse(filepath.Join(dir, "s"), []byte(scenario))), path
}

func TestAFileOfValuesIsReadAsPeopleSaveIt(t *testing.T) {
	const plain = "source.a.peak,place,class,metric,x,value\n" +
		"0.3,queue.port,all,tail,0.3,0.125\n0.5,queue.port,low,delay,,1234.675\n0.7,queue.port,low,delay,,9\n"
	for name, csv := range map[string]string{
		"plain":   plain,
		"UTF-16":  trial.Must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(plain)),
		"German":  "sep=;\r\nMy values\r\n" + strings.NewReplacer(",", ";", "0.", "0,", "1234.", "1.234,").Replace(plain),
		"tabs":    strings.ReplaceAll(plain, ",", "\t") + "\n\t\t\n# the end\n",
		"rounded": strings.ReplaceAll(plain, "0.3,", "0.30000000000000004,"),
		"pandas": ",Value, Metric,Place,X,Class,SOURCE.A.PEAK\n" +
			"0,1.25e-1,tail,queue.port,0.3,,0.30\n1,\"1,234.675\",Delay,queue.port,NaN,low,.5\n",
		"methods": "source.a.peak,place,class,metric,x,method,value\n0.3,queue.port,,tail,0.3,simulation,0.2\n" +
			"0.3,queue.port,,tail,0.3,m,0.125\n0.5,queue.port,low,delay,,m,1234.675\n",
	} {
		s, _ := withFile(t, fromFile, csv)
		if got, err := answers(t, s, nil); got != "all.tail(0.3)=0.125 | low.delay=1234.675 |" {
			t.Errorf("%s: got %s, %v", name, got, err)
		}
	}
}

func TestWhatAFileOfValuesLacksOrHasWrong(t *testing.T) {
	const header = "source.a.peak,place,metric,x,value\n"
	for csv, want := range map[string]string{
		header + "0.3,queue.port,loss,,#DIV/0!":                   "line 2 of its file has no value | m: its file has no line for",
		header + "n/a,queue.port,loss,,1":                         `m.csv:2: source.a.peak is "n/a"`,
		header + ",queue.port,loss,,1":                            "m.csv:2: source.a.peak is empty",
		"place,metric,value,by\nqueue.port,loss,1,me":             `all.loss=1 m: the column "by" of its file is not read`,
		header + "0.3,queue.port,tail,7,1":                        "tail(7) is left out, since [measure] does not ask for it",
		"place,metric,value\nqueue.port,loss,1":                   "all.loss=1 m: its file has no column source.a.peak",
		header + "0.3,queue.port,loss,,0,5":                       "m.csv:2: has 6 fields",
		header + "0.3,queue.port,loss,,5%":                        `m.csv:2: value is "5%"`,
		header + "\n0.3,queue.prot,loss,,1":                       `m.csv:3: "prot" is not in the scenario`,
		header + "0.3,queue.port,tail,,1":                         "m.csv:2: tail needs its x",
		header:                                                    "m.csv:1: has no values",
		"place,metric\nqueue.port,loss":                           "m.csv: has no header",
		"place;metric;value\nqueue.port;delay;1,234":              `m.csv:2: value is "1,234"`,
		"peak,place,metric,value\n1,queue.port,loss,1":            "m.csv:1: the column \"peak\" needs its whole key",
		header + "0.3,queue.port,loss,,1\n0.3,queue.port,loss,,2": "m.csv:3: gives queue.port.all.loss another value than line 2",
	} {
		s, _ := withFile(t, fromFile, csv)
		got, err := answers(t, s, nil)
		if bad.Is(err) {
			got = err.Error()
		}
		if !strings.Contains(got, want) {
			t.Errorf("%s\ngot %s, %v\nwant %s", csv, got, err, want)
		}
	}
}

func TestAnEmptyKeyColumnIsForThePointsThatDoNotSetTheKey(t *testing.T) {
	s, _ := withFile(t, onePort+"[approximation.m]\nfile = 'm.csv'\n"+
		"[[point]]\nqueue.port.capacity = inf\n[[point]]\nqueue.port.push_out = 'fifd'\nqueue.port.capacity = 5\n"+
		"[[point]]\nqueue.port.capacity = 5",
		"queue.port.capacity,queue.port.push_out,place,metric,value\n"+
			"5,,queue.port,loss,3\n5,FIFD,queue.port,loss,2\nInf,,queue.port,loss,1")
	if got, err := answers(t, s, nil); got != "all.loss=1 | all.loss=2 | all.loss=3 |" {
		t.Errorf("got %s, %v", got, err)
	}
}

func TestAStoredScenarioNeedsItsFileOnlyForItsValues(t *testing.T) {
	s, path := withFile(t, fromFile, "place,metric,value\nqueue.port,loss,1")
	stored := trial.Must(s.MarshalJSON())
	for _, c := range []struct {
		change func() error
		want   string
	}{
		{func() error { return os.WriteFile(path, []byte("place,metric,value\nqueue.port,loss,2"), 0o600) }, "has changed"},
		{func() error { return os.Remove(path) }, "cannot be read"},
	} {
		if err := c.change(); err != nil {
			t.Fatal(err)
		}
		later := trial.Must(Parse("stored.json", stored))
		if twin := trial.Must(later.MarshalJSON()); string(twin) != string(stored) {
			t.Errorf("the scenario became %s", twin)
		}
		if _, err := answers(t, later, nil); !bad.Is(err) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %s", err, c.want)
		}
	}
}
