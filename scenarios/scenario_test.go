package scenarios

import (
	"path/filepath"
	"reflect"
	"testing"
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
		if p.Model.Run.Seed == nil {
			p.Model.Run.Seed = new(uint64(1))
		}
		if !reflect.DeepEqual(p, twin.Points[i]) {
			t.Fatalf("point %d changed:\n%+v\n%+v", i, p, twin.Points[i])
		}
	}
}

func TestReferenceCasesSurviveJSON(t *testing.T) {
	paths, _ := filepath.Glob("../internal/reference/testdata/*/*.toml")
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
