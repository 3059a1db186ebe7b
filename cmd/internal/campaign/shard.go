package campaign

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/charset"
	"github.com/burstq/burstq/internal/limits"
)

// Shard is the file that holds one share of a run.
type Shard struct {
	Format   int             `json:"format"`
	Version  string          `json:"version"`
	Index    int             `json:"shard"`
	Of       int             `json:"shards"`
	Scenario json.RawMessage `json:"scenario"`
	Work     map[int]Pieces  `json:"work"` // by point, from 0
	Checksum string          `json:"sha256"`

	file string
}

// NewShard returns a shard without any work yet.
func NewShard(share Share, scenario json.RawMessage, version string) *Shard {
	return &Shard{
		Format:   format,
		Version:  version,
		Index:    share.Index,
		Of:       share.Of,
		Scenario: scenario,
		Work:     map[int]Pieces{},
	}
}

// Share returns the share that the shard holds.
func (s *Shard) Share() Share { return Share{s.Index, s.Of} }

// Write writes the shard with its checksum.
func (s *Shard) Write(w io.Writer) error {
	s.Checksum = s.sum()
	return json.NewEncoder(w).Encode(s)
}

func (s *Shard) sum() string {
	unsigned := *s
	unsigned.Checksum = ""
	data, _ := json.Marshal(&unsigned) // if it fails, no checksum matches
	return digest(data)
}

// LoadShard reads a shard file.
func LoadShard(path string) (*Shard, error) {
	f, err := os.Open(path)
	if err == nil {
		defer f.Close()
		var info fs.FileInfo
		if info, err = f.Stat(); err == nil && info.Size() > limits.ShardBytes {
			return nil, &bad.Input{
				File: path,
				Text: fmt.Sprintf(
					"is larger than %d MB, the limit of a shard; run again with more shards", limits.ShardBytes>>20,
				),
			}
		}
	}
	if err != nil {
		return nil, &bad.Input{
			File: path,
			Text: fmt.Sprintf("cannot be read: %v; name the files that burstq run --shard wrote", errors.Unwrap(err)),
		}
	}
	return ReadShard(path, io.LimitReader(f, limits.ShardBytes))
}

// ReadShard reads a shard, and refuses one that is cut off or changed. name is for messages.
func ReadShard(name string, r io.Reader) (*Shard, error) {
	s := &Shard{file: name}
	refuse := func(text string) (*Shard, error) { return nil, &bad.Input{File: name, Text: text} }
	text, err := charset.NewReader(r) // Windows PowerShell turns what it redirects to a file into UTF-16
	if err != nil {
		return refuse(err.Error())
	}
	decoder := json.NewDecoder(text)
	err = decoder.Decode(s)
	switch {
	case errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF):
		return refuse("is cut off; run that shard again")
	case s.Format > format:
		return nil, newer(name, s.Format)
	case err != nil || s.Format < 1 || !s.Share().valid() || s.Work == nil:
		return refuse("is not a shard, or is damaged; name the files that burstq run --shard wrote")
	case s.Checksum != s.sum():
		return refuse(fmt.Sprintf("is damaged, since its checksum does not match; run shard %s again", s.Share()))
	case decoder.More():
		return refuse("holds more than one shard; give each its own file")
	}
	return s, nil
}

// Holds reports whether the shard is a given share of a scenario.
func (s *Shard) Holds(share Share, scenario json.RawMessage) bool {
	return s.Share() == share && identity(s.Scenario) == identity(scenario)
}
