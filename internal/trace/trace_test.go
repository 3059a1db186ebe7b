package trace

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/burstq/burstq/internal/bad"
)

func write(t testing.TB, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "trace.txt")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func replay(s *Summary, slot float64, spread bool) (all []record, err error) {
	c, err := s.Open(Playing{Slot: slot, Spread: spread})
	if err != nil {
		return nil, err
	}
	defer c.Close()
	for {
		var r record
		if r.time, r.cells, err = c.Next(); errors.Is(err, io.EOF) {
			return all, nil
		} else if err != nil {
			return nil, err
		}
		all = append(all, r)
	}
}

func arrivals(s *Summary, p Playing) (all []Arrival, err error) {
	c, err := s.Open(p)
	if err != nil {
		return nil, err
	}
	defer c.Close()
	for {
		var a Arrival
		if err := c.Read(&a); errors.Is(err, io.EOF) {
			return all, nil
		} else if err != nil {
			return nil, err
		}
		all = append(all, a)
	}
}

// read returns the arrivals as "time:cells ... /duration".
func read(t *testing.T, f Format, text string, slot float64, spread bool) (string, error) {
	t.Helper()
	f.File = write(t, text)
	s, err := Scan(f)
	if err != nil {
		return "", err
	}
	all, err := replay(s, slot, spread)
	var b strings.Builder
	for _, r := range all {
		fmt.Fprintf(&b, "%.10g:%d ", r.time, r.cells)
	}
	return fmt.Sprintf("%s/%.10g", &b, Scale(s.Duration, slot)), err
}

func gzipped(text string) string {
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	_, _ = io.WriteString(w, text)
	w.Close()
	return b.String()
}

func zipped(text string, names ...string) string {
	var b bytes.Buffer
	w := zip.NewWriter(&b)
	for _, name := range names {
		member, _ := w.Create(name)
		_, _ = io.WriteString(member, text)
	}
	w.Close()
	return b.String()
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	const clean, want = "time,size\n0.5,100\n1.25,1500\n2.5,48\n", "0:3 0.75:32 2:1 /3"
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(clean)
	for name, text := range map[string]string{
		"clean":               clean,
		"no last newline":     strings.TrimSpace(clean),
		"CRLF":                strings.ReplaceAll(clean, "\n", "\r\n"),
		"CR":                  strings.ReplaceAll(clean, "\n", "\r"),
		"byte-order mark":     "\ufeff" + clean,
		"UTF-16":              utf16,
		"gzip":                gzipped(clean),
		"UTF-16 in gzip":      gzipped(utf16),
		"zip":                 zipped(clean, "a.csv", "__MACOSX/._a.csv"),
		"code page":           "time,size,note\n0.5,100,caf\xe9\n1.25,1500,\n2.5,48,x\n",
		"semicolons":          "Time;Size\n0,5;100\n1,25;1500\n2,5;48\n",
		"declared by Excel":   "sep=|\ntime|size\n0.5|100\n1.25|1500\n2.5|48\n",
		"tabs":                "time\tsize\n0,5\t100\n1,25\t1500\n2,5\t48\n",
		"aligned":             "  time   size\n   0.5    100\n  1.25\t1500\n   2.5     48  # last\n",
		"spaces and commas":   "time size\n0,5 100\n1,25 1500\n2,5 48\n",
		"quoted":              "\"No.\",\"Time\",\"Info\",\"Size\"\n\"1\",\"0,5\",\"a, \"\"b\"\"\",\"100\"\n\"2\",\"1,25\",\"two\nlines\",\"1500\"\n\"3\",\"2,5\",\"\",\"48\"\n",
		"title and units":     "Capture 7 of 2024\n\ntime,size\ns,B\n0.5,100\n,\n1.25,1500\n\n2.5,48\n,\n",
		"header in a comment": "# port 3\n# Time [s]   Size [byte]   Remark (if any)\n0.5\t100\n% pause\n1.25\t1500\n2.5\t48\n",
		"unsorted":            "time,size\n2.5,48\n0.5,100\n1.25,1500\n",
		"equal times":         "time,size\n0.5,48\n0.5,96\n1.25,1500\n2.5,48\n3,0\n1,0\n",
		"exponents":           "time,size\n5e-1,1E2\n+1.25,1.5e+03\n2.50,48.0\n",
		"thousands":           "time;size\n0,5;100\n1,25;1.500\n2,5;48\n",
		"thin spaces":         "time;size\n0.5;100\u00a0\n1.25;1\u202f500\n2.5;４８\n",
		"epoch":               "time,size\n1700000000.500000001,100\n1700000001.250000001,1500\n1700000002.500000001,48\n",
		"negative":            "time,size\n-1,100\n−0.25,1500\n1,48\n",
		"dates":               "time,size\n2024-02-29 23:59:59.5,100\n2024-03-01T00:00:00.25Z,1500\n2024-03-01T01:00:01.5+01:00,48\n",
		"dates and spaces":    "time size\n2024-03-01 10:00:00.5 100\n2024-03-01 10:00:01.25 1500\n2024-03-01 10:00:02.5 48\n",
		"times of day":        "time size\n10:00:00.5 100\n10:00:01.25 1500\n10:00:02.5 48\n",
	} {
		if got, err := read(t, Format{Values: Timestamps, Column: "time", SizeColumn: "size", CellSize: 48}, text, 1, false); got != want || err != nil {
			t.Errorf("%s: got %s, %v", name, got, err)
		}
	}
}

func TestArrivals(t *testing.T) {
	for _, c := range []struct {
		format     Format
		text, want string
		slot       float64
		spread     bool
	}{
		{Format{}, "2\n0\n1\n0\n", "0:2 2:1 /4", 1, false},
		{Format{}, "cells\n2\n0\n1\n0\n", "0:2 1:1 /2", 2, false},
		{Format{}, "Port 1\n2\n0\n1\n", "0:1 5:1 20:1 /30", 0.1, true},
		{Format{Skip: 1}, "2024\n2\n1\n", "0:2 1:1 /2", 1, false},
		{Format{CellSize: 0.1}, "1.1\n0.11\n", "0:11 1:2 /2", 1, false},
		{Format{Column: "2"}, "0,5\n1,3\n", "0:5 1:3 /2", 1, false},
		{Format{Decimal: "."}, "1,200\n3,400\n", "0:1200 1:3400 /2", 1, false},
		{Format{Values: Gaps}, "0.1\n0.1\n0.2\n0\n", "0:1 1:1 3:2 /4", 0.1, false},
		{Format{Values: Gaps}, "0\n1\n1\n", "0:1 1:1 2:1 /3", 1, false},
		{Format{Values: Gaps}, "0,5\n0,05\n", "0:1 0.05:1 /0.55", 1, false},
		{Format{Values: Gaps}, "0,5\n2\n", "0:1 2:1 /2.5", 1, false},
		{Format{Values: Gaps}, "gap\n0,5\n1,5\n", "0:1 1.5:1 /2", 1, false},
		{Format{Values: Gaps, Decimal: ","}, "0,5\n1,5\n", "0:1 1.5:1 /2", 1, false},
		{Format{Values: Gaps, Separator: "comma", Column: "1"}, "1,5\n2,5\n", "0:1 2:1 /3", 1, false},
		{Format{Values: Timestamps}, "2024-03-01 10:00:00\n2024-03-01 10:00:02\n", "0:1 2:1 /4", 1, false},
		{Format{Values: Timestamps}, "1700000000.000000001\n1700000000.000000004\n", "0:1 3:1 /6", 1e-9, false},
		{Format{Values: Timestamps, Column: "1", SizeColumn: "2", CellSize: 1}, "4 2\n0 2\n", "0:1 2:1 4:1 6:1 /8", 1, true},
	} {
		if got, err := read(t, c.format, c.text, c.slot, c.spread); got != c.want || err != nil {
			t.Errorf("%q: got %s, %v; want %s", c.text, got, err, c.want)
		}
	}
}

func TestFaultsNameTheirCause(t *testing.T) {
	times := Format{Values: Timestamps}
	for _, c := range []struct {
		format    Format
		text, key string
		line      int
		says      string
	}{
		{times, "0,5\n1,5\n", "separator", 1, "one number with a comma, or two columns"},
		{Format{Column: "1"}, "0,5\n1,5\n", "separator", 1, "two columns"},
		{Format{}, "1.200\n3.400\n", "decimal", 1, "thousands"},
		{Format{Values: Gaps, Column: "1"}, "1.200;7\n3.400;7\n", "decimal", 1, "thousands"},
		{Format{Values: Gaps, Column: "1"}, "0.5;7\n0,5;7\n", "decimal", 2, "decimal mark"},
		{times, "time size\n1 2\n", "column", 2, `1 is "time", 2 is "size"`},
		{Format{Column: "szie"}, "time;size\n1;2\n", "column", 0, `did you mean "size"`},
		{Format{Column: "n"}, "n;n\n1;2\n", "column", 0, "2 columns called"},
		{Format{Column: "n"}, "1;2\n", "column", 1, "no header"},
		{Format{Column: "3"}, "1;2\n", "column", 1, "no column 3"},
		{Format{Column: "2"}, "1;2\n3\n4;5\n", "file", 2, "nothing in column 2"},
		{Format{Column: "b"}, "a,b\n1,2\n1,5,2\n", "file", 3, "more columns"},
		{Format{}, "1\n2\n3 4\n", "file", 3, "more columns"},
		{Format{}, "1\n2\nTotal\n", "file", 3, "not a number"},
		{Format{}, "NaN\n2\n3\n", "file", 1, "not a number"},
		{Format{}, "1\n#DIV/0!\n3\n", "file", 2, "not a number"},
		{Format{}, "1\n\"\"\n3\n", "file", 2, "nothing in column 1"},
		{Format{}, "cells\n\"\"\n3\n", "file", 2, "nothing in column 1"},
		{Format{}, "1\n\"2\n3\n", "file", 2, "quote"},
		{Format{}, "cells\nabout 2\n3\n4\n", "skip", 2, "damaged"},
		{Format{}, "1\n0.5\n", "values", 2, "whole number"},
		{Format{}, "1e9\n", "cell_size", 1, "limit"},
		{Format{Values: Gaps}, "1\n-1\n", "file", 2, "negative"},
		{Format{Values: Gaps}, "10:00:00\n10:00:01\n", "values", 1, "timestamps"},
		{times, "5\n5\n", "column", 0, "no time"},
		{times, "23:59:59\n00:00:01\n", "column", 2, "another day"},
		{times, "01/02/2024\n01/03/2024\n", "date_order", 2, "day or the month"},
		{times, "", "file", 0, "no data"},
		{times, "time\n", "file", 1, "no numbers"},
		{times, strings.Repeat("1,", 40_000), "file", 1, "line of over"},
		{times, gzipped(strings.Repeat("1\n", 1000))[:30], "file", 0, "cut off"},
		{times, zipped("1\n", "a", "b"), "file", 0, "2 files"},
		{times, zipped("1\n", "[Content_Types].xml", "b"), "file", 0, "CSV"},
		{times, "\xd4\xc3\xb2\xa1\x02\x00", "file", 0, "cut off"},
		{Format{Filter: "udp"}, "1\n", "filter", 0, "for a packet capture"},
		{Format{Values: Gaps, CellSize: 48}, "1\n", "cell_size", 0, "size column"},
		{Format{Separator: "::"}, "1\n", "separator", 0, "one sign"},
	} {
		_, err := read(t, c.format, c.text, 1, false)
		if all := bad.All(err); len(all) != 1 || !bad.Is(err) || all[0].Key != c.key || all[0].Line != c.line || !strings.Contains(all[0].Text, c.says) {
			t.Errorf("%.40q: got %v; want %s at line %d: %s", c.text, err, c.key, c.line, c.says)
		}
	}
	if _, err := Scan(Format{File: t.TempDir()}); !bad.Is(err) {
		t.Errorf("a folder: %v", err)
	}
}

func TestSortingHoldsOnlyTheDisorder(t *testing.T) {
	defer func(most int) { mostWaiting = most }(mostWaiting)
	mostWaiting = 50
	times := make([]string, 5000)
	for i := range times {
		times[i] = fmt.Sprint(i)
	}
	want, _ := read(t, Format{Values: Timestamps}, strings.Join(times, "\n"), 1, false)
	random := rand.New(rand.NewPCG(1, 2))
	for block := range slices.Chunk(times, 20) {
		random.Shuffle(len(block), func(i, j int) { block[i], block[j] = block[j], block[i] })
	}
	if got, err := read(t, Format{Values: Timestamps}, strings.Join(times, "\n"), 1, false); got != want || err != nil {
		t.Errorf("shuffled in blocks of 20: %v", err)
	}
	slices.Reverse(times)
	if _, err := Scan(Format{File: write(t, strings.Join(times, "\n")), Values: Timestamps}); err == nil || !strings.Contains(err.Error(), "sort it") {
		t.Errorf("reversed: %v", err)
	}
}

func TestGapsAddUpWithoutDrift(t *testing.T) {
	const n = 100_000
	s, err := Scan(Format{File: write(t, strings.Repeat("0.1\n", n)), Values: Gaps})
	if err != nil {
		t.Fatal(err)
	}
	all, _ := replay(s, 0.1, false)
	for i := range n {
		if all[i].time != float64(i) {
			t.Fatalf("arrival %d is at %v", i, all[i].time)
		}
	}
}

func TestAScanIsKeptUntilTheFileChanges(t *testing.T) {
	f := Format{File: write(t, "1\n2\n")}
	past := time.Now().Add(-time.Hour)
	if err := os.Chtimes(f.File, past, past); err != nil {
		t.Fatal(err)
	}
	first, _ := Scan(f)
	if again, _ := Scan(f); again != first {
		t.Error("the file was scanned twice")
	}
	if err := os.WriteFile(f.File, []byte("1\n3\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	if changed, _ := Scan(f); changed.Cells != 4 {
		t.Errorf("the changed file has %d cells", changed.Cells)
	}
	if all, err := replay(first, 1, false); err != nil || len(all) != 2 || all[1].cells != 2 {
		t.Errorf("a replay of the old scan, which needs no file: %v, %v", all, err)
	}
	if _, err := arrivals(first, Playing{Slot: 1, Flows: true}); err == nil || !strings.Contains(err.Error(), "changed") {
		t.Errorf("a second parse for the old scan: %v", err)
	}
}

// FuzzTrace requires a fault of the input, or else all the scanned cells in order of time.
func FuzzTrace(f *testing.F) {
	for i, text := range []string{"1\n0\n2\n", "gap\n0,5\n0,05\n", "3\n1\n2\n", "# t  n\n2024-03-01 10:00:00;1.500,5\n", "a,b\n\"1,5\",2\n7,\"3\"\n", gzipped("1 2\n3 4\n"), zipped("1\n", "a"),
		"{\"1\":0.5,\"2\":[\"7\"]}\n{\"1\":1,\"2\":3,\"a\":{\"b\":\"\\\"\"}}\n", tcpdumpText, tsharkText, webLog,
		"Tue May 6 10:00:00 PM CEST 2031\nTue May 6 10:00:01 PM CEST 2031\n", "13/5/2031,a,1:00 AM\n14/5/2031,b,2:00 AM\n",
	} {
		f.Add([]byte(text), uint8(i), "", "")
		f.Add([]byte(text), uint8(i+1), "1", "2")
	}
	file := write(f, "")
	f.Fuzz(func(t *testing.T, text []byte, mode uint8, column, size string) {
		if err := os.WriteFile(file, text, 0o600); err != nil {
			t.Fatal(err)
		}
		format := Format{File: file, Values: Values(mode % 3), Column: column, SizeColumn: size, Decimal: []string{"", "", ".", ","}[mode/3%4]}
		if size != "" {
			format.CellSize = 48
		}
		s, err := Scan(format)
		if err != nil {
			if !bad.Is(err) {
				t.Fatal(err)
			}
			return
		}
		all, err := replay(s, 1, mode > 127 && s.Cells < 1e4)
		cells, last := int64(0), 0.0
		for _, r := range all {
			if !(r.time >= last && r.time <= Scale(s.Duration, 1)) || r.cells < 1 {
				t.Fatalf("%v after %v, in a duration of %v", r, last, s.Duration)
			}
			cells, last = cells+int64(r.cells), r.time
		}
		if err != nil || cells != s.Cells {
			t.Fatalf("%d of %d cells, %v", cells, s.Cells, err)
		}
	})
}
