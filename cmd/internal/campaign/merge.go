package campaign

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"strings"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/sim"
)

// Merged is the work of all the shards of a run.
type Merged struct {
	File     string // the first shard's
	Scenario json.RawMessage
	work     map[int]Pieces
}

// Merge reads shard files, named outright or by patterns. Its error names every shard that
// is missing, doubled, cut off or of another run. expected is their number, or 0 if it is not known.
func Merge(patterns []string, expected int) (*Merged, error) {
	paths, faults := expand(patterns)
	var shards []*Shard
	for _, path := range paths {
		if s, err := LoadShard(path); err != nil {
			faults = append(faults, err)
		} else {
			shards = append(shards, s)
		}
	}
	if len(shards) == 0 {
		return nil, errors.Join(faults.Err(), missing(nil, expected))
	}
	model := commonest(shards)
	if expected > 0 && model.Of != expected {
		faults.Add("--shards", fmt.Sprintf("is %d, and %s is one of %d; correct it", expected, model.file, model.Of))
	}
	merged := &Merged{File: model.file, Scenario: model.Scenario, work: map[int]Pieces{}}
	found := map[int]*Shard{}
	for _, s := range shards {
		refuse := func(text string) { faults = append(faults, &bad.Input{File: s.file, Text: text}) }
		switch twin := found[s.Index]; {
		case identity(s.Scenario) != identity(model.Scenario):
			refuse(
				"is mismatched: it is of another scenario than " + model.file + ", where " + difference(
					model.Scenario, s.Scenario,
				) + "; leave it out, or run it again",
			)
		case s.Of != model.Of:
			refuse(
				fmt.Sprintf(
					"is mismatched: it is shard %s, and %s is one of %d; leave it out, or run it again", s.Share(),
					model.file, model.Of,
				),
			)
		case twin != nil:
			refuse(fmt.Sprintf("is doubled: %s is shard %s too; leave one out", twin.file, s.Share()))
		default:
			found[s.Index] = s
			merged.add(s)
		}
	}
	return merged, errors.Join(faults.Err(), missing(found, model.Of))
}

// expand replaces each pattern by the files that match it, which a Windows shell leaves to the program.
func expand(patterns []string) (paths []string, faults bad.List) {
	for _, pattern := range patterns {
		if _, err := os.Stat(pattern); err == nil || !strings.ContainsAny(pattern, "*?[") {
			paths = append(paths, pattern)
			continue
		}
		matches, _ := filepath.Glob(pattern) // a malformed pattern matches nothing
		if len(matches) == 0 {
			faults = append(
				faults,
				&bad.Input{
					File: pattern,
					Text: "matches no file, so every shard is missing; name the files that burstq run --shard wrote",
				},
			)
		}
		paths = append(paths, matches...)
	}
	return paths, faults
}

// missing names the shards of a run that were not found.
func missing(found map[int]*Shard, of int) error {
	var numbers []int
	for i := 1; i <= of; i++ {
		if found[i] == nil {
			numbers = append(numbers, i)
		}
	}
	if numbers == nil {
		return nil
	}
	return bad.Key(
		"",
		fmt.Sprintf(
			"missing: shard %s of %d; run with --shard %s and so on, and merge again", Ranges(numbers), of,
			Share{numbers[0], of},
		),
	)
}

// commonest returns a shard of the run that most shards belong to, so that the odd
// ones are blamed. Of those it takes the first whose traces can be found here.
func commonest(shards []*Shard) *Shard {
	runs, counts := make([]string, len(shards)), map[string]int{}
	for i, s := range shards {
		runs[i] = fmt.Sprint(s.Of, identity(s.Scenario))
		counts[runs[i]]++
	}
	best := 0
	for i := range shards {
		if counts[runs[i]] > counts[runs[best]] {
			best = i
		}
	}
	for i, s := range shards {
		if runs[i] == runs[best] && tracesAreHere(s.Scenario) {
			return s
		}
	}
	return shards[best]
}

func (m *Merged) add(s *Shard) {
	for point, pieces := range s.Work {
		if m.work[point] == nil {
			m.work[point] = Pieces{}
		}
		maps.Copy(m.work[point], pieces)
	}
}

// Journal returns the work on a point, as a journal that lets nothing be simulated.
func (m *Merged) Journal(point int) sim.Journal { return complete{m.work[point], point} }

type complete struct {
	pieces Pieces
	point  int
}

func (c complete) Load(name string) ([]byte, error) {
	if c.pieces[name] == nil && name != resultPiece {
		return nil, bad.Key(
			"",
			fmt.Sprintf(
				"no shard holds the piece %s of point %d; run the shards again with this version of burstq", name,
				c.point+1,
			),
		)
	}
	return c.pieces[name], nil
}

func (complete) Store(string, []byte) error { return nil }

// Ranges writes rising numbers as in "1-3,7", which is also how Slurm takes them.
func Ranges(numbers []int) string {
	var parts []string
	for first := 0; first < len(numbers); {
		last := first
		for last+1 < len(numbers) && numbers[last+1] == numbers[last]+1 {
			last++
		}
		part := fmt.Sprint(numbers[first])
		if last > first {
			part += fmt.Sprint("-", numbers[last])
		}
		parts, first = append(parts, part), last+1
	}
	return strings.Join(parts, ",")
}
