package bad

import (
	"strconv"
	"strings"
)

// Suggest ends a message about an unknown word: with the nearest known word if
// one is close, and otherwise with the words to choose from.
func Suggest(word string, known []string) string {
	const longest = 200
	given := []rune(strings.ToLower(word))
	best, least := "", max(1, (len(given)+1)/3)+1
	if len(given) <= longest {
		for _, k := range known {
			if d := distance(given, []rune(strings.ToLower(k))); d < least {
				best, least = k, d
			}
		}
	}
	switch {
	case best != "":
		return "did you mean " + strconv.Quote(best) + "?"
	case len(known) == 0:
		return "there is none to choose from"
	}
	return "choose from " + Few(known)
}

// Few lists words, as far as a message has room.
func Few(words []string) string {
	const listed = 30
	if len(words) > listed {
		return strings.Join(words[:listed], ", ") + ", ..."
	}
	return strings.Join(words, ", ")
}

// distance counts insertions, deletions, substitutions and swaps of neighbours.
func distance(a, b []rune) int {
	older := make([]int, len(b)+1)
	last := make([]int, len(b)+1)
	row := make([]int, len(b)+1)
	for j := range last {
		last[j] = j
	}
	for i := range a {
		row[0] = i + 1
		for j := range b {
			change := last[j]
			if a[i] != b[j] {
				change++
			}
			row[j+1] = min(change, last[j+1]+1, row[j]+1)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], older[j-1]+1)
			}
		}
		older, last, row = last, row, older
	}
	return last[len(b)]
}
