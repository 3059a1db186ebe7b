package campaign

import (
	"bytes"
	"encoding/json"
	"errors"
	"os"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/burstq/burstq/internal/bad"
)

var scenario = json.RawMessage(`{"name":"a <b> ř","queue":{"port":{"capacity":5}}}`)

func shardFile(t testing.TB) []byte {
	t.Helper()
	s := NewShard(Share{2, 3}, scenario, "0.1.0")
	s.Work[4] = Pieces{"run/0-0": json.RawMessage(`{"n":1.5}`)}
	var file bytes.Buffer
	if err := s.Write(&file); err != nil {
		t.Fatal(err)
	}
	return file.Bytes()
}

func TestAShardIsReadOnlyIfWhole(t *testing.T) {
	file := shardFile(t)
	var pretty bytes.Buffer
	if err := json.Indent(&pretty, file, "", "  "); err != nil {
		t.Fatal(err)
	}
	if s, err := ReadShard("s", strings.NewReader(strings.ReplaceAll(pretty.String(), "\n", "\r\n"))); err != nil || !s.Holds(Share{2, 3}, scenario) {
		t.Errorf("a reformatted shard gave %v", err)
	}
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().Bytes(file)
	for _, saved := range [][]byte{wide, append([]byte("\ufeff"), file...)} {
		if _, err := ReadShard("s", bytes.NewReader(saved)); err != nil {
			t.Errorf("a shard that begins with %x gave %v", saved[:4], err)
		}
	}
	for n := range len(file) - 1 {
		if _, err := ReadShard("s", bytes.NewReader(file[:n])); err == nil || !strings.Contains(err.Error(), "cut off") {
			t.Fatalf("the first %d bytes gave %v", n, err)
		}
	}
	for change, want := range map[[2]string]string{{"1.5", "1.6"}: "checksum", {`"format":1`, `"format":2`}: "newer"} {
		if _, err := ReadShard("s", strings.NewReader(strings.Replace(string(file), change[0], change[1], 1))); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v gave %v", change, err)
		}
	}
}

func FuzzShard(f *testing.F) {
	f.Add(shardFile(f))
	f.Fuzz(func(t *testing.T, data []byte) {
		s, err := ReadShard("s", bytes.NewReader(data))
		if err != nil && !bad.Is(err) || err == nil && !s.Holds(Share{2, 3}, scenario) {
			t.Fatalf("got %+v, %v", s, err)
		}
	})
}

func TestALogCutAnywhereKeepsItsWholeLines(t *testing.T) {
	folder, err := OpenFolder(t.TempDir(), scenario)
	if err != nil {
		t.Fatal(err)
	}
	add := func(name string) *Log {
		log, err := folder.Log(0, Whole)
		if err == nil {
			err = log.Store(name, []byte(`{"a": 1}`))
		}
		if err != nil || log.Close() != nil {
			t.Fatal(err)
		}
		return log
	}
	path := add("first").path
	one, _ := os.ReadFile(path)
	add("second")
	two, _ := os.ReadFile(path)
	for n := len(one); n < len(two)-1; n++ {
		if err := os.WriteFile(path, two[:n], 0o600); err != nil {
			t.Fatal(err)
		}
		add("third")
		if log := add("fourth"); len(log.Pieces) != 3 || log.Pieces["second"] != nil {
			t.Fatalf("cut at %d, the log holds %v", n, log.Pieces)
		}
	}
	if add(resultPiece); len(add("late").Pieces) != 2 {
		t.Error("the result did not replace the pieces")
	}
}

func TestSharesCoverEachPointOnce(t *testing.T) {
	for _, points := range []int{1, 3, 4, 9} {
		for point := range points {
			parts, want := map[int]int{}, 1
			for i := 1; i <= 4; i++ {
				if options, mine := (Share{i, 4}).Part(point, points); mine {
					parts[options.Shard]++
					want = max(options.Shards, 1)
				}
			}
			if len(parts) != want || parts[0] != 1 {
				t.Errorf("point %d of %d has the parts %v", point, points, parts)
			}
		}
	}
}

func TestTwoWritersNeverShareAJournal(t *testing.T) {
	folder, err := OpenFolder(t.TempDir(), []byte("{}"))
	if err != nil {
		t.Fatal(err)
	}
	first, errFirst := folder.Log(0, Share{1, 2})
	other, errOther := folder.Log(0, Share{2, 2})
	if err := errors.Join(errFirst, errOther); err != nil {
		t.Fatal(err)
	}
	if _, err := folder.Log(0, Share{1, 2}); err == nil {
		t.Error("a second writer was let in")
	}
	if err := errors.Join(first.Close(), other.Close()); err != nil {
		t.Fatal(err)
	}
	again, err := folder.Log(0, Share{1, 2})
	if err != nil || again.Close() != nil {
		t.Errorf("the journal stayed locked: %v", err)
	}
}

func TestAShareStaysLockedUntilItsLastLogIsClosed(t *testing.T) {
	dir, scenario := t.TempDir(), []byte("{}")
	folder, errFolder := OpenFolder(dir, scenario)
	other, errOther := OpenFolder(dir, scenario)
	if err := errors.Join(errFolder, errOther); err != nil {
		t.Fatal(err)
	}
	first, errFirst := folder.Log(0, Whole)
	second, errSecond := folder.Log(1, Whole)
	if err := errors.Join(errFirst, errSecond); err != nil {
		t.Fatal(err)
	}
	for _, log := range []*Log{first, second} {
		if _, err := other.Log(2, Whole); err == nil {
			t.Fatal("a second writer was let in")
		}
		if err := log.Close(); err != nil {
			t.Fatal(err)
		}
	}
	log, err := other.Log(2, Whole)
	if err != nil || log.Close() != nil {
		t.Errorf("the share is not free again: %v", err)
	}
}
