package campaign

import (
	"encoding/json"
	"fmt"
	"maps"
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

// Merge reads shard files. Its error names every shard that is missing, doubled, cut off or of another run.
func Merge(paths []string) (*Merged, error) {
	var faults bad.List
	var shards []*Shard
	for _, path := range paths {
		if s, err := LoadShard(path); err != nil {
			faults = append(faults, err)
		} else {
			shards = append(shards, s)
		}
	}
	if len(shards) == 0 {
		return nil, faults.Err()
	}
	model := commonest(shards)
	merged := &Merged{File: model.file, Scenario: model.Scenario, work: map[int]Pieces{}}
	found := map[int]*Shard{}
	for _, s := range shards {
		refuse := func(text string) { faults = append(faults, &bad.Input{File: s.file, Text: text}) }
		switch twin := found[s.Index]; {
		case digest(s.Scenario) != digest(model.Scenario):
			refuse("is mismatched: it is of another scenario than " + model.file + ", where " + difference(model.Scenario, s.Scenario) + "; leave it out, or run it again")
		case s.Of != model.Of:
			refuse(fmt.Sprintf("is mismatched: it is shard %s, and %s is one of %d; leave it out, or run it again", s.Share(), model.file, model.Of))
		case twin != nil:
			refuse(fmt.Sprintf("is doubled: %s is shard %s too; leave one out", twin.file, s.Share()))
		default:
			found[s.Index] = s
			merged.add(s)
		}
	}
	var missing []int
	for i := 1; i <= model.Of; i++ {
		if found[i] == nil {
			missing = append(missing, i)
		}
	}
	if len(missing) > 0 {
		faults.Add("", fmt.Sprintf("missing: shard %s of %d; run with --shard %s and so on, and merge again", Ranges(missing), model.Of, Share{missing[0], model.Of}))
	}
	return merged, faults.Err()
}

// commonest returns the first shard of the run that most shards belong to, so that the odd ones are blamed.
func commonest(shards []*Shard) *Shard {
	runs, counts := make([]string, len(shards)), map[string]int{}
	for i, s := range shards {
		runs[i] = fmt.Sprint(s.Of, digest(s.Scenario))
		counts[runs[i]]++
	}
	best := 0
	for i := range shards {
		if counts[runs[i]] > counts[runs[best]] {
			best = i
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
		return nil, bad.Key("", fmt.Sprintf("no shard holds the piece %s of point %d; run the shards again with this version of burstq", name, c.point+1))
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
