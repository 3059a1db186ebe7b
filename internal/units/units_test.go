package units

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"
)

func TestTheUsualSpellingsAreRead(t *testing.T) {
	for want, texts := range map[Quantity][]string{
		{1.25e9, BytesPerSecond}: {
			"10 Gb/s", "10Gbps", "10 gbit/s", "10 Gbit/sec", "1.25 GB/s", "1.25GBps", "1e4 Mb/s", "10\u00a0Gb/s",
			"10 Gbits / s", "10 Mb/ms", "10_000_000 kbps",
		},
		{150e3, Bytes}:      {"150 kB", "150KB", "1.2 Mb", "1200 kb", "150000 bytes", "0.15 MByte", "150000 octets"},
		{32768, Bytes}:      {"32 KiB", "32kiB", "256 Kibit"},
		{5e-5, Seconds}:     {"50 us", "50µs", "50 μs", ".05 ms", "5e4 ns", "50 usec", "50 microseconds", "５０ us"},
		{120, Seconds}:      {"2 min", "2 minutes", "120 s", "120 secs"},
		{2.8e6, PerSecond}:  {"2800000 pps", "2800 kpps", "2.8 Mpps", "2800000/s", "2.8e6 1/s", "2.8 MHz", "2800 cells/ms"},
		{21, PerSecond}:     {"21/s", "1260 /min"},
		{100, Packets}:      {"100 packets", "100p", "100 cells"},
		{0.5, None}:         {"0.5", "5e-1"},
		{1e6, "(B/s)^2"}:    {"64 (kb/s)^2", "1 (kB/s)²"},
		{-1e-3, Seconds}:    {"-1 ms"},
		{1 << 40, Bytes}:    {"1 TiB"},
		{1e-12, Seconds}:    {"1 ps"},
		{1, BytesPerSecond}: {"8 bps", "1 Bps"},
	} {
		for _, text := range texts {
			if got, err := Parse(text); got != want || err != nil {
				t.Errorf("%q is %v, %v; want %v", text, got, err, want)
			}
		}
	}
}

func TestWhatCouldMeanTwoThingsIsRefusedWithBoth(t *testing.T) {
	for text, want := range map[string]string{
		"10 mb": "Mb for bits, or MB for bytes", "1 gbps": "Gb/s for bits, or GB/s", "1 MBPS": "Mb/s for bits, or MB/s",
		"1 mib": "Mib for bits, or MiB", "1 BPS": "write b/s for bits, or B/s", "1 m": "min or ms",
		"10G": "GB for bytes, or Gb/s", "1,500 B": "comma", "1.2.3 s": "finite", "1e999 s": "finite", "1e308 TB": "too large",
		"3 furlongs": "unknown unit", "1 Ms": "unknown unit", "fast": "not a number", "": "not a number",
	} {
		if got, err := Parse(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v, %v; want an error with %q", text, got, err, want)
		}
	}
}

func TestWhatIsWrittenIsReadBack(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, unit := range []Unit{None, Seconds, Bytes, BytesPerSecond, PerSecond} {
		for range 200 {
			q := Quantity{Round(math.Pow(10, 28*random.Float64()-14), 6), unit}
			if back, err := Parse(q.String()); back != q || err != nil {
				t.Fatalf("%g %s is written %v and read as %g, %v", q.Value, unit, q, back.Value, err)
			}
		}
	}
	if got := (Quantity{0.12345, Seconds}).Format(2); got != "120 ms" {
		t.Errorf("got %s", got)
	}
}

func FuzzParse(f *testing.F) {
	for _, seed := range []string{"10 Gb/s", "1 (kb/s)^2", "3 mb", "21/s"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if q, err := Parse(text); err == nil && (math.IsNaN(q.Value) || math.IsInf(q.Value, 0)) {
			t.Errorf("%q is %v", text, q)
		}
	})
}
