package scenarios

import "fmt"

// At returns the scenario of point i alone, without a sweep.
func (s *Scenario) At(i int) (*Scenario, error) {
	if err := s.checkPoint(i); err != nil {
		return nil, err
	}
	doc, found := s.document, &report{}
	doc.base, _ = doc.at(i, found)
	doc.axes = nil
	return resolve(doc, s.Warnings, nil, found)
}

func (s *Scenario) checkPoint(i int) error {
	if s.document.base == nil {
		return errNotRead
	}
	if i < 0 || i >= len(s.Points) {
		return fmt.Errorf("scenarios: there is no point %d among %d", i, len(s.Points))
	}
	return nil
}
