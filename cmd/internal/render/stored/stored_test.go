package stored

import (
	"bytes"
	"encoding/json"
	"io/fs"
	"os"
	"testing"

	"github.com/burstq/burstq/internal/report"
	"github.com/burstq/burstq/scenarios"
)

func resolved(t *testing.T, text []byte) []byte {
	t.Helper()
	scenario, err := scenarios.Parse("scenario.toml", text)
	if err != nil {
		t.Fatalf("%v in\n%s", err, text)
	}
	data, err := json.Marshal(scenario)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestTheTOMLIsTheSameScenario(t *testing.T) {
	folder := os.DirFS("../../../../scenarios")
	files, _ := fs.Glob(folder, "*.toml")
	if len(files) == 0 {
		t.Fatal("no examples")
	}
	texts := [][]byte{[]byte("name = '<\"\\>'\n[source.'日 本']\nkind = 'poisson'\nload = 5e-7\n[queue.port]\ncapacity = inf\n")}
	for _, file := range files {
		text, _ := fs.ReadFile(folder, file)
		texts = append(texts, text)
	}
	for _, text := range texts {
		first := resolved(t, text)
		if again := resolved(t, []byte(Read(first).TOML())); !bytes.Equal(first, again) {
			t.Errorf("%s\nbecame\n%s", first, again)
		}
	}
}

func TestApplyMakesTheTablesOnItsWay(t *testing.T) {
	v := Read([]byte(`{"queue": {"a": {"next": "b"}}}`))
	v.Apply(report.Set{{Key: "queue.a.next.c", Value: []byte("0.5")}, {Key: "run.list", Value: []byte("[1, [2, 3]]")}})
	if got, want := v.Text(), "queue a next c 0.5, run list (1, (2, 3))"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
	if v.Get("queue", "b", "capacity").Number(7) != 7 || v.Get("queue", "a", "next", "c").Number(7) != 0.5 {
		t.Error("a number was not found, or was made up")
	}
}
