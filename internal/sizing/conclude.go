package sizing

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/burstq/burstq/internal/bad"
)

// conclude words the outcome. good is the value nearest the boundary that meets
// the binding targets, and poor the nearest that does not.
func (s *search) conclude(good, poor *Trial, finished bool) Outcome {
	var out Outcome
	for _, t := range []*Trial{good, poor} {
		if t != nil {
			out.Show = append(out.Show, t)
		}
	}
	slices.SortFunc(out.Show, func(a, b *Trial) int { return cmp.Compare(a.Value, b.Value) })
	sought, widen := "smallest", "--from"
	if s.Largest {
		sought, widen = "largest", "--to"
	}
	switch {
	case !finished:
		out.Text = "the search for " + s.Key + " did not finish; these are the nearest values tried"
		return out
	case good == nil && poor.Refusal != nil:
		out.Text = fmt.Sprintf("no value of %s meets the targets: none from %s to %s that was tried gives a valid model", s.Key, bad.Number(s.least), bad.Number(s.most))
		return out
	case good == nil:
		out.Text = fmt.Sprintf("no value of %s meets the targets: %s is not met even at %s", s.Key, s.Targets[poor.failing(s.all)[0]].Text, bad.Number(poor.Value))
		if poor.Value == s.most || poor.Value == s.least {
			out.Text += ", the end of the range; --from and --to set it"
		}
		return out
	case len(good.failing(s.all)) > 0:
		out.Text = fmt.Sprintf("no value of %s meets all the targets: %s is the %s that meets the others, and there %s is not met",
			s.Key, bad.Number(good.Value), sought, s.Targets[good.failing(s.all)[0]].Text)
		return out
	}
	out.Best = good
	out.Text = fmt.Sprintf("the %s %s that meets the targets is %s", sought, s.Key, bad.Number(good.Value))
	if good.simulated {
		out.Text += fmt.Sprintf(", by simulation with %.10g%% confidence", 100*s.confidence)
	}
	switch {
	case poor == nil && (s.Largest || s.From != nil || !s.whole):
		out.Text += "; that is the end of the range, which " + widen + " sets"
	case poor != nil && !slices.ContainsFunc(s.all, func(i int) bool { return poor.verdict(i) == Misses }):
		out.Text += fmt.Sprintf("; %s may meet them too, which a finer run.precision or a longer run.time_limit could show", bad.Number(poor.Value))
	}
	return out
}
