package sizing

import (
	"cmp"
	"fmt"
	"slices"
)

// conclude words the outcome.
func (s *search) conclude(finished bool) Outcome {
	good, poor := s.boundary()
	out := Outcome{Unit: s.unit}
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
	const finer = "a finer run.precision or a longer run.time_limit"
	switch {
	case !finished:
		out.Text = "the search for " + s.Key + " did not finish; these are the nearest values tried"
	case good == nil:
		out.Text, out.Open = s.noneMeets(poor)
	case good.misses(s.all) && (poor == nil || poor.misses(s.binding())):
		out.Text = fmt.Sprintf(
			"no value of %s meets all the targets: %s is the %s that meets the others, and there %s is not met", s.Key,
			s.show(good.Value), sought, s.Targets[good.failing(s.all)[0]].Text,
		)
	case !good.meets(s.all):
		out.Open = true
		out.Text = fmt.Sprintf(
			"the search for %s is undecided: the targets pull against each other around %s, where %s could tell", s.Key,
			s.show(good.Value), finer,
		)
	default:
		out.Best = good
		out.Text = fmt.Sprintf("the %s %s that meets the targets is %s", sought, s.Key, s.show(good.Value))
		if good.simulated {
			out.Text += fmt.Sprintf(", by simulation with %.10g%% confidence", 100*s.confidence)
		}
		if poor == nil && good.Value > 0 {
			out.Text += "; that is the end of the range, which " + widen + " sets"
		} else if poor != nil && !poor.misses(s.all) {
			out.Text += fmt.Sprintf("; %s may meet them too, which %s could show", s.show(poor.Value), finer)
		}
	}
	return out
}

// noneMeets says why no trial met the targets, given the last, and whether that leaves the question open.
func (s *search) noneMeets(last *Trial) (text string, open bool) {
	none := "no value of " + s.Key + " meets the targets"
	given, further := s.To, "--to"
	if s.Largest {
		given, further = s.From, "--from"
	}
	binding := s.binding()
	missed := s.Targets[last.failing(binding)[0]].Text
	at, atEnd := s.show(last.Value), last.Value == s.stride(last.Value, !s.Largest)
	switch {
	case s.overloaded():
		return none + ": the load is above the rate, and the excess is lost at any capacity", false
	case !last.misses(binding):
		return fmt.Sprintf(
			"the search for %s is undecided: it went as far as %s, and simulation could not tell whether %s is met there; "+
				"give a longer run.time_limit",
			s.Key,
			at,
			missed,
		), true
	case atEnd && given != nil:
		return fmt.Sprintf("%s within the range: %s is not met even at %s, which %s sets", none, missed, at, further), false
	case atEnd && last.Value > 0:
		return fmt.Sprintf(
			"the search for %s went as far as %s, and %s is not met there; %s lets it go further", s.Key, at, missed,
			further,
		), true
	}
	return fmt.Sprintf("%s: %s is not met even at %s, beyond which there is no model", none, missed, at), false
}
