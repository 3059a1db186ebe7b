//go:build long

package trace

import (
	"encoding/binary"
	"math"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// tool runs a program on files, and returns its output.
func tool(t *testing.T, name string, args ...string) string {
	t.Helper()
	if _, err := exec.LookPath(name); err != nil {
		t.Skipf("%s is not installed", name)
	}
	out, err := exec.CommandContext(t.Context(), name, args...).Output()
	if err != nil {
		t.Fatalf("%s %q: %v", name, args, err)
	}
	return string(out)
}

func TestCapturesAreReadAsTsharkReadsThem(t *testing.T) {
	all := makePackets(2000, 6)
	source := write(t, pcapng(binary.BigEndian, all))
	files := []string{source, write(t, pcap(binary.BigEndian, true, all)), write(t, tool(t, "zstd", "-19", "-c", source))}
	for _, format := range []string{"pcap", "nsecpcap", "modpcap", "pcapng"} {
		file := filepath.Join(t.TempDir(), format)
		tool(t, "editcap", "-F", format, "-s", "58", source, file)
		files = append(files, file)
	}
	for _, file := range files {
		args := []string{"-n", "-r", file, "-T", "fields"}
		for _, field := range tsharkFields {
			args = append(args, "-e", field)
		}
		holdToTshark(t, file, tool(t, "tshark", args...))
	}
}

func TestFiltersSelectWhatTcpdumpSelects(t *testing.T) {
	all := makePackets(2000, 7)
	for i := range all {
		all[i].vlan = 0 // tcpdump does not look behind a tag unless it is told to
	}
	file := write(t, pcap(binary.LittleEndian, false, all))
	for filter, passes := range filters {
		s := expect(t, Format{File: file, Filter: filter}, all, passes)
		if want := strings.Count(tool(t, "tcpdump", "-n", "-q", "-r", file, filter), "\n"); s.Lines != want {
			t.Errorf("%s: %d packets, and tcpdump has %d", filter, s.Lines, want)
		}
	}
}

func TestTheTextOfACaptureIsThatCapture(t *testing.T) {
	all := makePackets(500, 8)
	file := write(t, pcap(binary.LittleEndian, false, all))
	times := Format{Values: Timestamps}
	for _, c := range []struct {
		format  Format
		command string
	}{
		{times, "tcpdump -e"}, {times, "tcpdump -e -tt -q"}, {Format{Values: Gaps}, "tcpdump -e -ttt"},
		{times, "tcpdump -e -tttt -vv -x"}, {times, "tcpdump -e -ttttt -# --nano"}, {times, "tcpdump"}, {times, "tcpdump -v"},
		{times, "tshark"}, {times, "tshark -t ad"}, {times, "tshark -t e"},
		{Format{Values: Timestamps, Column: "1", SizeColumn: "2"}, "tshark -T fields -e frame.time -e frame.len"},
		{Format{Values: Timestamps, Column: "1", SizeColumn: "frame.len"}, "tshark -T fields -E header=y -E separator=, -E quote=d -e frame.time -e frame.len"},
		{Format{Values: Timestamps, Column: "layers.frame_time_epoch", SizeColumn: "layers.frame_len"}, "tshark -T ek -e frame.time_epoch -e frame.len"},
	} {
		t.Setenv("TZ", "UTC")
		args := strings.Fields(c.command + " -n -r " + file)
		c.format.File = write(t, tool(t, args[0], args[1:]...))
		s, err := Scan(c.format)
		if err != nil {
			t.Errorf("%s: %v", c.command, err)
			continue
		}
		got, _ := arrivals(s, Playing{Slot: 1})
		sized := args[0] == "tshark" || args[1] == "-e"
		if s.Sized != sized || s.Warnings != nil || !slices.EqualFunc(got, all, func(a Arrival, m made) bool {
			return math.Abs(a.Time-float64(m.micros-all[0].micros)/1e6) < 1e-9 && (!sized || a.Size == float64(m.length))
		}) {
			t.Errorf("%s: got %v, %q", c.command, got[:3], s.Warnings)
		}
	}
}
