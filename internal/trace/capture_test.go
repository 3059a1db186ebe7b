package trace

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/klauspost/compress/zstd"

	"github.com/burstq/burstq/internal/bad"
)

// made is a packet for a test. Hosts are 192.0.2.N or 2001:db8::N.
type made struct {
	micros         uint64
	length         int
	vlan, priority int // no tag if vlan is 0
	dscp, protocol int
	six            bool
	host, port     [2]int
}

func makePackets(n int, seed uint64) []made {
	random := rand.New(rand.NewPCG(seed, 1))
	all, now := make([]made, n), uint64(1_900_000_000e6)
	for i := range all {
		now += 1 + random.Uint64N(300_000)
		all[i] = made{
			micros: now, length: 90 + random.IntN(1400), vlan: 10 * random.IntN(3), priority: random.IntN(8),
			dscp: []int{0, 10, 46}[random.IntN(3)], protocol: []int{protoTCP, protoUDP}[random.IntN(2)], six: random.IntN(3) == 0,
			host: [2]int{1 + random.IntN(4), 1 + random.IntN(4)}, port: [2]int{40000 + random.IntN(4), 41000 + random.IntN(4)},
		}
	}
	return all
}

// bytes returns the frame, cut to its headers.
func (m made) bytes() []byte {
	put := func(b []byte, words ...int) []byte {
		for _, w := range words {
			b = binary.BigEndian.AppendUint16(b, uint16(w))
		}
		return b
	}
	b := put(nil, 0x200, 0, m.host[1], 0x200, 0, m.host[0])
	if m.vlan > 0 {
		b = put(b, 0x8100, m.priority<<13|m.vlan)
	}
	if rest := m.length - len(b) - 2; m.six {
		b = put(b, etherIPv6, 0x6000|m.dscp<<6, 0, rest-40, m.protocol<<8|64)
		b = put(b, 0x2001, 0xdb8, 0, 0, 0, 0, 0, m.host[0], 0x2001, 0xdb8, 0, 0, 0, 0, 0, m.host[1])
	} else {
		b = put(b, etherIPv4, 0x4500|m.dscp<<2, rest, 1, 0, 64<<8|m.protocol, 0, 0xc000, 0x200|m.host[0], 0xc000, 0x200|m.host[1])
	}
	if m.protocol == protoUDP {
		return put(b, m.port[0], m.port[1], m.length-len(b), 0)
	}
	return put(b, m.port[0], m.port[1], 0, 1, 0, 1, 0x5010, 512, 0, 0)
}

func words(order binary.AppendByteOrder, b []byte, values ...uint32) []byte {
	for _, v := range values {
		b = order.AppendUint32(b, v)
	}
	return b
}

func pcap(order binary.AppendByteOrder, nano bool, all []made) string {
	magic, scale := uint32(pcapMicro), uint32(1)
	if nano {
		magic, scale = pcapNano, 1000
	}
	b := words(order, order.AppendUint16(order.AppendUint16(words(order, nil, magic), 2), 4), 0, 0, 65535, 1)
	for _, m := range all {
		data := m.bytes()
		b = words(order, b, uint32(m.micros/1e6), uint32(m.micros%1e6)*scale, uint32(len(data)), uint32(m.length))
		b = append(b, data...)
	}
	return string(b)
}

// pcapng puts TCP on the interface "a", with microseconds, and UDP on "b", with ticks of 2^-30 s from an offset.
func pcapng(order binary.AppendByteOrder, all []made) string {
	const offset = 1_800_000_000
	var b []byte
	padded := func(b []byte) []byte { return append(b, make([]byte, -len(b)&3)...) }
	halves := func(x, y uint16) []byte { return order.AppendUint16(order.AppendUint16(nil, x), y) }
	option := func(code uint16, value ...byte) []byte {
		return append(halves(code, uint16(len(value))), padded(value)...)
	}
	block := func(kind uint32, parts ...[]byte) {
		body := slices.Concat(parts...)
		b = words(order, append(words(order, b, kind, uint32(len(body)+12)), body...), uint32(len(body)+12))
	}
	block(sectionBlock, words(order, nil, byteOrderMagic), halves(1, 0), words(order, nil, math.MaxUint32, math.MaxUint32))
	block(interfaceBlock, halves(1, 0), words(order, nil, 0), option(2, 'a'), option(0))
	block(4, halves(0, 0))
	block(interfaceBlock, halves(1, 0), words(order, nil, 0), option(2, 'b'), option(9, 0x80|30),
		option(14, order.AppendUint64(nil, offset)...), option(0))
	for _, m := range all {
		number, ticks, data := uint32(0), m.micros, m.bytes()
		if m.protocol == protoUDP {
			number, ticks = 1, (m.micros/1e6-offset)<<30+(m.micros%1e6<<30+999_999)/1e6
		}
		head := words(order, nil, number, uint32(ticks>>32), uint32(ticks), uint32(len(data)), uint32(m.length))
		block(packetBlock, head, padded(data), option(2, words(order, nil, uint32(1+m.host[0]%2))...), option(0))
	}
	return string(b)
}

func zstdPacked(text string) string {
	encoder, _ := zstd.NewWriter(nil, zstd.WithEncoderConcurrency(1))
	return string(encoder.EncodeAll([]byte(text), nil))
}

// expect holds what is read to the packets that pass a test, within 2 ns.
func expect(t *testing.T, f Format, all []made, passes func(made) bool) *Summary {
	t.Helper()
	s, err := Scan(f)
	if err != nil {
		t.Fatalf("%+v: %v", f, err)
	}
	got, err := arrivals(s, Playing{Slot: 1})
	want := slices.DeleteFunc(slices.Clone(all), func(m made) bool { return passes != nil && !passes(m) })
	if err != nil || len(want) == 0 || !slices.EqualFunc(got, want, func(a Arrival, m made) bool {
		label := [...]string{"", strconv.Itoa(m.dscp), strconv.Itoa(m.priority)}[f.ClassFrom]
		if f.ClassFrom == VLANPriority && m.vlan == 0 {
			label = ""
		}
		return math.Abs(a.Time-float64(m.micros-all[0].micros)/1e6) < 2e-9 && a.Size == float64(m.length) &&
			s.Labels[a.Label].Name == label
	}) {
		t.Errorf("%+v: got %d packets, not these %d; %v", f, len(got), len(want), err)
	}
	return s
}

func TestFormsOfCaptures(t *testing.T) {
	all := makePackets(5000, 1) // enough for the spool to need its file
	little, big := binary.LittleEndian, binary.BigEndian
	for _, text := range []string{
		pcap(little, false, all), pcap(big, false, all), pcap(little, true, all), pcap(big, true, all),
		pcapng(little, all[:99]) + pcapng(big, all[99:]), gzipped(pcapng(big, all)), zstdPacked(pcap(little, true, all)),
	} {
		for from := range VLANPriority + 1 {
			if s := expect(t, Format{File: write(t, text), ClassFrom: from, Interface: "all"}, all, nil); s.Warnings != nil {
				t.Error(s.Warnings)
			}
		}
	}
}

// filters are also given to tcpdump, by the long tests.
var filters = map[string]func(made) bool{
	"udp":                          func(m made) bool { return m.protocol == protoUDP },
	"ip6 and not tcp":              func(m made) bool { return m.six && m.protocol != protoTCP },
	"ip proto 6":                   func(m made) bool { return !m.six && m.protocol == protoTCP },
	"dst 192.0.2.3":                func(m made) bool { return !m.six && m.host[1] == 3 },
	"host 2001:db8::1":             func(m made) bool { return m.six && (m.host[0] == 1 || m.host[1] == 1) },
	"src net 192.0.2.2/31":         func(m made) bool { return !m.six && m.host[0]/2 == 1 },
	"tcp src port 40001 or 40002":  func(m made) bool { return m.protocol == protoTCP && (m.port[0]+1)/2 == 20001 },
	"portrange 41001-41002":        func(m made) bool { return (m.port[1]+1)/2 == 20501 },
	"ether dst 02:00:00:00:00:02":  func(m made) bool { return m.host[1] == 2 },
	"udp or ip6 and port 40000":    func(m made) bool { return (m.protocol == protoUDP || m.six) && m.port[0] == 40000 },
	"!(ip&&udp) || dst port 41000": func(m made) bool { return m.six || m.protocol != protoUDP || m.port[1] == 41000 },
}

func TestSelectingPackets(t *testing.T) {
	all := makePackets(300, 2)
	file := write(t, pcapng(binary.LittleEndian, all))
	for filter, passes := range filters {
		expect(t, Format{File: file, Filter: filter}, all, passes)
	}
	expect(t, Format{File: file, Filter: "vlan 20"}, all, func(m made) bool { return m.vlan == 20 })
	expect(t, Format{File: file, Filter: "dscp AF11 or 46"}, all, func(m made) bool { return m.dscp != 0 })
	expect(t, Format{File: file, Filter: "not vlan"}, all, func(m made) bool { return m.vlan == 0 })
	expect(t, Format{File: file, Filter: "outbound"}, all, func(m made) bool { return m.host[0]%2 == 1 })
	a := expect(t, Format{File: file, Interface: "a"}, all, func(m made) bool { return m.protocol == protoTCP })
	b := expect(t, Format{File: file, Interface: "1"}, all, filters["udp"])
	if a.Duration != b.Duration {
		t.Errorf("two selections from one capture last %v and %v", a.Duration, b.Duration)
	}
	m := all[slices.IndexFunc(all, func(m made) bool { return m.protocol == protoUDP && !m.six })]
	want := fmt.Sprintf("udp 192.0.2.%d:%d > 192.0.2.%d:%d", m.host[0], m.port[0], m.host[1], m.port[1])
	for _, flows := range []bool{false, true} {
		if got, _ := arrivals(b, Playing{Slot: 1, Flows: flows}); flows != slices.ContainsFunc(got, func(a Arrival) bool { return a.Flow == want }) {
			t.Errorf("with flows %t, the first is %q", flows, got[0].Flow)
		}
	}
}

func TestHeadersUnderEachLinkType(t *testing.T) {
	m := made{length: 200, dscp: 46, protocol: protoUDP, host: [2]int{1, 2}, port: [2]int{5, 6}}
	ip, zeros := string(m.bytes()[14:]), func(n int) string { return strings.Repeat("\x00", n) }
	for _, c := range []struct {
		kind   uint16
		before string
	}{
		{0, "\x02\x00\x00\x00"}, {101, ""}, {113, zeros(14) + "\x08\x00"}, {276, "\x08\x00" + zeros(18)},
		{1, zeros(12) + "\x88\xa8\x00\x01\x81\x00\x00\x02\x08\x00"},
		{1, zeros(12) + "\x88\x47\x00\x01\x00\x40\x00\x02\x01\x40"},
		{1, zeros(12) + "\x88\x64" + zeros(6) + "\x00\x21"},
	} {
		var h headers
		if h.read(c.kind, []byte(c.before+ip)); h.dscp != 46 || h.flow().String() != "udp 192.0.2.1:5 > 192.0.2.2:6" {
			t.Errorf("link type %d with %q: %+v", c.kind, c.before, h)
		}
	}
}

func TestACaptureCutAnywhereIsReadUpToThere(t *testing.T) {
	all := makePackets(4, 3)
	for _, format := range []func([]made) string{
		func(all []made) string { return pcap(binary.BigEndian, false, all) },
		func(all []made) string { return pcapng(binary.BigEndian, all) },
	} {
		for cut := len(format(all[:3])) + 1; cut < len(format(all)); cut += 3 {
			s := expect(t, Format{File: write(t, format(all)[:cut]), Interface: "all"}, all[:3], nil)
			if len(s.Warnings) != 1 || !strings.Contains(s.Warnings[0], "cut off") {
				t.Fatalf("cut at %d: %q", cut, s.Warnings)
			}
		}
	}
	all = makePackets(5000, 3)
	for _, pack := range []func(string) string{gzipped, zstdPacked} {
		packed := pack(pcap(binary.BigEndian, false, all))
		s, err := Scan(Format{File: write(t, packed[:len(packed)*3/4])})
		if err != nil || s.Lines < 1000 || len(s.Warnings) != 1 {
			t.Fatalf("a packed capture that is cut: %v", err)
		}
	}
}

func TestFaultsAndWarningsOfCaptures(t *testing.T) {
	all := makePackets(20, 4)
	plain, two := pcap(binary.LittleEndian, false, all), pcapng(binary.LittleEndian, all)
	all[3].length = 2962
	dropped := string(words(binary.LittleEndian, nil, statisticsBlock, 36, 0, 0, 0, 8<<16|5, 7, 0, 36))
	headless := string(words(binary.LittleEndian, nil, 1_900_000_009, 0, 2, 60)) + "ab"
	for _, c := range []struct {
		format     Format
		text, says string
	}{
		{Format{}, pcap(binary.LittleEndian, false, all), "1 frames of 20 far above an MTU of 1500"},
		{Format{}, two, "interfaces 0, 1"},
		{Format{Interface: "a"}, two + dropped, "7 packets were dropped"},
		{Format{Filter: "udp"}, plain + headless, "1 packets of 21 that lack"},
		{Format{Interface: "c"}, two, `it has 0 "a", 1 "b"`},
		{Format{Filter: "port 9"}, plain, "no packet that matches"},
		{Format{Filter: "inbound"}, plain, "20 of its 20 lack"},
		{Format{Filter: "ip.addr == 192.0.2.1"}, plain, "in place of one of host"},
		{Format{Filter: "host example.org"}, plain, "in place of an address"},
		{Format{Filter: "(udp"}, plain, "ends too soon"},
		{Format{Filter: "udp tcp"}, plain, `"and" or "or"`},
		{Format{Column: "1"}, plain, "no columns"},
		{Format{}, plain[:24], "no whole packet"},
		{Format{}, plain + strings.Repeat("\x00", 64), "damaged after packet 20"},
		{Format{}, two[:len(two)-1] + "\x01", "damaged after packet 19"},
		{Format{ClassFrom: DSCP}, plain[:20] + "\x69" + plain[21:], "link type 105"},
	} {
		c.format.File = write(t, c.text)
		s, err := Scan(c.format)
		got := fmt.Sprint(err)
		if err == nil {
			got = strings.Join(s.Warnings, "\n")
		}
		if !strings.Contains(got, c.says) || err != nil && !bad.Is(err) || err == nil && strings.Contains(got, "192.0.2") {
			t.Errorf("got %q; want %q", got, c.says)
		}
	}
}

// tsharkFields are the columns of the table that holdToTshark takes.
var tsharkFields = []string{"frame.time_relative", "frame.len", "ip.dsfield.dscp", "ipv6.tclass.dscp", "vlan.priority"}

func holdToTshark(t *testing.T, file, table string) {
	t.Helper()
	rows := strings.Split(strings.TrimSuffix(strings.ReplaceAll(table, "\r", ""), "\n"), "\n")
	for _, from := range []ClassField{DSCP, VLANPriority} {
		s, err := Scan(Format{File: file, ClassFrom: from})
		if err != nil {
			t.Fatal(err)
		}
		got, _ := arrivals(s, Playing{Slot: 1})
		if !slices.EqualFunc(got, rows, func(a Arrival, row string) bool {
			fields := strings.Split(row, "\t")
			at, _ := strconv.ParseFloat(fields[0], 64)
			label := [...]string{DSCP: fields[2] + fields[3], VLANPriority: fields[4]}[from]
			return len(fields) == len(tsharkFields) && math.Abs(a.Time-at) < 1.5e-9 && fmt.Sprint(a.Size) == fields[1] &&
				s.Labels[a.Label].Name == label
		}) {
			t.Errorf("%s: got %v; tshark has %q", file, got[:min(len(got), 5)], rows[:min(len(rows), 5)])
		}
	}
}

// The files are those that testdata/make.sh writes with Wireshark's tools.
func TestCapturesOfWiresharksTools(t *testing.T) {
	table, err := os.ReadFile("testdata/merged.tsv")
	if err != nil {
		t.Fatal(err)
	}
	holdToTshark(t, "testdata/merged.pcapng", string(table))
	holdToTshark(t, "testdata/headers.pcap.zst", string(table))
}

// FuzzCapture requires a fault of the input, or else all the scanned packets in order of time.
func FuzzCapture(f *testing.F) {
	all := makePackets(3, 5)
	for i, filter := range []string{"", "not (vlan 10 and udp port 53)", "net 192.0.2.0/24 or outbound"} {
		f.Add([]byte(pcap(binary.BigEndian, true, all)), filter, uint8(i))
		f.Add([]byte(pcapng(binary.LittleEndian, all)), filter, uint8(i))
	}
	f.Add([]byte(zstdPacked(pcap(binary.LittleEndian, false, all))), "", uint8(0))
	file := write(f, "")
	f.Fuzz(func(t *testing.T, data []byte, filter string, mode uint8) {
		if err := os.WriteFile(file, data, 0o600); err != nil {
			t.Fatal(err)
		}
		s, err := Scan(Format{File: file, Values: Timestamps, Filter: filter, ClassFrom: ClassField(mode % 3)})
		if err != nil {
			if !bad.Is(err) {
				t.Fatal(err)
			}
			return
		}
		got, err := arrivals(s, Playing{Slot: 1, Flows: mode > 127})
		last := 0.0
		for _, a := range got {
			if !(a.Time >= last && a.Time <= Scale(s.Duration, 1)) {
				t.Fatalf("%v after %v, in a duration of %v", a, last, s.Duration)
			}
			last = a.Time
		}
		if err != nil || int64(len(got)) != s.Cells {
			t.Fatalf("%d of %d packets, %v", len(got), s.Cells, err)
		}
	})
}
