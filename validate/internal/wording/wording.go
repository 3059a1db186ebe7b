// Package wording holds the phrases that several solvers put in their notes and errors.
package wording

import (
	"errors"
	"fmt"
	"strings"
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
var ErrRemembersStart = errors.New("the arrivals match the rate so evenly that the queue never forgets its start_content; remove it, or set measure.times")
