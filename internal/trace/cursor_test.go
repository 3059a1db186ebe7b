package trace

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
)

func TestRepeatingAndSpreading(t *testing.T) {
	s, err := Scan(Format{
		File: write(t, "0 2 a\n0 1 b\n3 1 a\n"), Values: Timestamps, Column: "1", SizeColumn: "2", ClassColumn: "3", CellSize: 1,
	})
	if err != nil {
		t.Fatal(err)
	}
	for want, p := range map[string]Playing{
		"0:2a 0:1b 3:1a ":                      {Slot: 1},
		"1:2a 1:1b 4:1a 7:2a 7:1b ":            {Slot: 1, Delay: 1, Period: 6, Until: 10},
		"0:1a 2:1a 4:1b 6:1a 9:1a 11:1a ":      {Slot: 0.5, Spread: true, Period: 4.5, Until: 6},
		"0:2a 0:1b 3:1a 4.5:2a 4.5:1b 7.5:1a ": {Slot: 1, Period: 4.5, Until: 9, Flows: true},
	} {
		all, err := arrivals(s, p)
		got := ""
		for _, a := range all {
			got += fmt.Sprintf("%v:%d%s ", a.Time, a.Cells, s.Labels[a.Label].Name)
		}
		if got != want || err != nil {
			t.Errorf("%+v: got %s, %v; want %s", p, got, err, want)
		}
	}
}

// Lines of one time keep their order, whether a replay has the spool or must parse the file again.
func TestReplaysNeedNoTemporaryFolder(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	var text strings.Builder
	var want []Arrival
	for i := range 10_000 {
		at := i/3 + min(i, random.IntN(20))
		fmt.Fprintln(&text, at, i+1)
		want = append(want, Arrival{Time: float64(at), Cells: 1, Size: float64(i + 1)})
	}
	slices.SortStableFunc(want, func(a, b Arrival) int { return int(a.Time - b.Time) })
	f := Format{File: write(t, text.String()), Values: Timestamps, Column: "1", SizeColumn: "2"}
	for _, failing := range []bool{false, true} {
		if failing {
			missing := filepath.Join(t.TempDir(), "missing")
			t.Setenv("TMPDIR", missing)
			t.Setenv("TMP", missing)
		}
		s, err := scan(f)
		if err != nil {
			t.Fatal(err)
		}
		if got, err := arrivals(s, Playing{Slot: 1}); err != nil || s.spool.failed != failing || !slices.Equal(got, want) {
			t.Errorf("without a folder %t: %d arrivals, %v", failing, len(got), err)
		}
	}
}

// BenchmarkRead times the one parse of a file, and a replay from its spool.
func BenchmarkRead(b *testing.B) {
	const n = 500_000
	all := makePackets(n, 1)
	text := func(line func(m made, at time.Time) string) func() string {
		return func() string {
			var text strings.Builder
			for _, m := range all {
				text.WriteString(line(m, time.UnixMicro(int64(all[0].micros+(m.micros-all[0].micros)/100)).UTC()) + "\n")
			}
			return text.String()
		}
	}
	unix := func(at time.Time) string { return fmt.Sprintf("%d.%06d", at.Unix(), at.Nanosecond()/1000) }
	asPcap := func() string { return pcap(binary.LittleEndian, false, all) }
	sized := Format{Values: Timestamps, Column: "1", SizeColumn: "2"}
	for _, c := range []struct {
		name   string
		format Format
		text   func() string
	}{
		{"pcap", Format{}, asPcap},
		{"pcapng", Format{}, func() string { return pcapng(binary.LittleEndian, all) }},
		{"filter", Format{Filter: "net 192.0.2.0/24 or udp", ClassFrom: DSCP}, asPcap},
		{"gaps", Format{Values: Gaps}, text(func(m made, _ time.Time) string { return fmt.Sprintf("   %.7e\r", float64(m.length)/1e6) })},
		{"csv", sized, text(func(m made, at time.Time) string { return fmt.Sprint(unix(at), ",", m.length) })},
		{"dates", sized, text(func(m made, at time.Time) string { return fmt.Sprint(at.Format(time.RFC3339Nano), ",", m.length) })},
		{"wireshark", Format{Values: Timestamps, Column: "2", SizeColumn: "6"}, text(func(m made, at time.Time) string {
			return fmt.Sprintf(`"7","%s","192.0.2.1","192.0.2.2","UDP","%d","5000 > 6000 Len=58"`, unix(at), m.length)
		})},
		{"json", Format{Values: Timestamps, Column: "t", SizeColumn: "n"}, text(func(m made, at time.Time) string {
			return fmt.Sprintf(`{"t":%s,"n":%d}`, unix(at), m.length)
		})},
		{"tcpdump", Format{Values: Timestamps}, text(func(m made, at time.Time) string {
			return fmt.Sprint(unix(at), " IP 192.0.2.1.5000 > 192.0.2.2.6000: UDP, length ", m.length)
		})},
		{"weblog", Format{Values: Timestamps}, text(func(m made, at time.Time) string {
			return fmt.Sprint("192.0.2.7 - - ", at.Format("[02/Jan/2006:15:04:05 -0700]"), ` "GET /a HTTP/1.1" 200 `, m.length)
		})},
	} {
		b.Run(c.name, func(b *testing.B) {
			c.format.File = write(b, c.text())
			for b.Loop() {
				s, err := scan(c.format)
				if err != nil {
					b.Fatal(err)
				}
				s.spool.discard()
			}
			b.ReportMetric(float64(b.N)*n/1e6/b.Elapsed().Seconds(), "M/s")
		})
	}
	b.Run("replay", func(b *testing.B) {
		s, err := scan(Format{File: write(b, asPcap())})
		for err == nil && b.Loop() {
			var c *Cursor
			for c, err = s.Open(Playing{Slot: 1}); err == nil; {
				_, _, err = c.Next()
			}
			if ended(err) {
				err = c.Close()
			}
		}
		if err != nil {
			b.Fatal(err)
		}
		b.ReportMetric(float64(b.N)*n/1e6/b.Elapsed().Seconds(), "M/s")
	})
}
