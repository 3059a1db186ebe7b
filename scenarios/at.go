package scenarios

import (
	"cmp"
	"fmt"
	"slices"
)

// At returns the scenario of point i alone, without a sweep.
func (s *Scenario) At(i int) (*Scenario, error) {
	if s.document.base == nil {
		return nil, errNotRead
	}
	if i < 0 || i >= len(s.Points) {
		return nil, fmt.Errorf("scenarios: there is no point %d among %d", i, len(s.Points))
	}
	var settings []setting
	doc, found := s.document, &report{}
	for _, a := range slices.Backward(doc.axes) {
		settings = slices.Concat(a.steps[i%len(a.steps)], settings)
		i /= len(a.steps)
	}
	slices.SortStableFunc(settings, func(a, b setting) int { return cmp.Compare(len(a.path), len(b.path)) })
	doc.base, doc.axes = apply(doc.base, settings, found), nil
	return resolve(doc, s.Warnings, nil, found)
}
