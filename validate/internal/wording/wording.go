// Package wording holds the phrases that several solvers put in their notes and errors.
package wording

import (
	"errors"
	"fmt"
	"strings"

	"github.com/burstq/burstq/internal/arrivals"
)

// FirstFew lists some names, and counts those after the third.
func FirstFew(names []string) string {
	const named = 3
	text := strings.Join(names[:min(len(names), named)], ", ")
	if len(names) > named {
		text += fmt.Sprintf(" and %d more", len(names)-named)
	}
	return text
}

// ErrRemembersStart refuses the long run of a queue that does not start empty, if that matters.
var ErrRemembersStart = errors.New(
	"the arrivals match the rate so evenly that the queue never forgets its start_content; remove it, or set measure.times",
)

// Phases counts the phases of a process.
func Phases(phases float64) string {
	switch {
	case phases == 1:
		return "1 phase"
	case phases >= arrivals.Huge:
		return fmt.Sprintf("over %.0e phases", phases)
	}
	return fmt.Sprintf("%.7g phases", phases)
}

// Chain gives the size of a chain of content and phase.
func Chain(phases, levels float64) string {
	return fmt.Sprintf("%s × %.0f levels", Phases(phases), levels)
}
