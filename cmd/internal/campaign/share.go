// Package campaign carries a long run across crashes and machines: a folder of
// finished work to resume from, and shard files to merge.
package campaign

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/sim"
)

// format is the version of shard files and resume folders.
const format = 1

// MaxShards bounds the shards of a run.
const MaxShards = 100_000

// resultPiece is the piece of a sim.Journal that replaces all others.
const resultPiece = "result"

// Share is one of the Of shards of a run, counted from 1.
type Share struct{ Index, Of int }

// Whole is the share of a run that is not sharded.
var Whole = Share{1, 1}

// ParseShare reads "i/N".
func ParseShare(text string) (Share, error) {
	index, of, _ := strings.Cut(text, "/")
	i, errIndex := strconv.Atoi(strings.TrimSpace(index))
	n, errOf := strconv.Atoi(strings.TrimSpace(of))
	if s := (Share{i, n}); errIndex == nil && errOf == nil && s.valid() {
		return s, nil
	}
	return Share{}, bad.Key(
		"--shard", fmt.Sprintf("is %q; give i/N with i from 1 to N and N at most %d, such as 1/4", text, MaxShards),
	)
}

func (s Share) valid() bool { return 1 <= s.Index && s.Index <= s.Of && s.Of <= MaxShards }

func (s Share) String() string { return fmt.Sprintf("%d/%d", s.Index, s.Of) }

// Part returns the options that make a simulation of one of so many points do this
// share, and whether the share has any of that point. With points enough, they are
// dealt out whole. Otherwise each is cut, and its first part goes to each shard in turn.
func (s Share) Part(point, points int) (options sim.Options, mine bool) {
	part := (s.Index - 1 - point%s.Of + s.Of) % s.Of
	if points >= s.Of {
		return sim.Options{}, part == 0
	}
	return sim.Options{Shard: part, Shards: s.Of}, true
}

// newer refuses a file of a later format.
func newer(file string, found int) error {
	return &bad.Input{
		File: file,
		Key:  "format",
		Text: fmt.Sprintf("is %d, and this burstq reads up to %d; install a newer one", found, format),
	}
}
