package bad

import (
	"errors"
	"testing"
)

func TestSuggest(t *testing.T) {
	known := []string{"capacity", "rate", "push_out"}
	for word, want := range map[string]string{
		"capacty": `did you mean "capacity"?`, "Push-Out": `did you mean "push_out"?`, "rtae": `did you mean "rate"?`,
		"colour": "choose from capacity, rate, push_out",
	} {
		if got := Suggest(word, known); got != want {
			t.Errorf("%s: got %q, want %q", word, got, want)
		}
	}
}

func TestFaultsGainTheirKeyAndFile(t *testing.T) {
	var inner, outer List
	inner.Range("load", 2, 0, 1)
	inner.Add("", "is odd")
	outer.Under("source.a", inner.Err())
	const want = "x.toml: source.a.load: is 2; give a number from 0 to 1\nx.toml: source.a: is odd"
	if got := InFile("x.toml", outer.Err()); got.Error() != want || !Is(got) {
		t.Errorf("got %q", got)
	}
	if Is(InFile("x.toml", errors.New("disk full"))) {
		t.Error("a failure became bad input")
	}
}
