package trace

import (
	"encoding/binary"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/burstq/burstq/internal/bad"
)

const (
	tcpdumpText = `reading from file a.pcap, link-type EN10MB (Ethernet), snapshot length 262144
10:00:00.500000 IP (tos 0x0, ttl 64, id 1, offset 0, flags [none], proto UDP (17), length 100)
    192.0.2.1.5 > 192.0.2.2.6: UDP, length 72
10:00:01.250000 IP 192.0.2.1.5 > 192.0.2.2.6: Flags [.], seq 1:1501, win 5, length 1500
	0x0000:  4500 0064 0001
10:00:02.500000 ARP, Request who-has 192.0.2.2 tell 192.0.2.1, length 48
3 packets captured
`
	tsharkText = `    1   0.500000    192.0.2.1 → 192.0.2.2    UDP 100 5 → 6 Len=58
    2   1.250000  2001:db8::1 → 2001:db8::2  GTP <TCP> 1500 5 → 6 [SYN, ACK] Seq=0
    3   2.500000 02:00:00:00:00:01 → Broadcast    ARP 48 Who has 192.0.2.2? Tell 192.0.2.1
`
	webLog = `192.0.2.7 - - [06/May/2031:10:00:00.5 +0000] "GET /a,b HTTP/1.1" 200 100
[::1] - jo ann [06/May/2031:12:00:01.25 +0200] "GET /\" 1 2 HTTP/1.1" 200 1500 "-" "Mozilla/5.0 (X11; a, b)"
192.0.2.7 - - [06/May/2031:10:00:02.5 +0000] "-" 400 48
`
)

func TestFormsOfText(t *testing.T) {
	const want = "0:3 0.75:32 2:1 /3"
	for _, c := range []struct{ column, size, text string }{
		{"", "length", tcpdumpText},
		{"", "", tsharkText},
		{"2", "length", tsharkText},
		{"", "bytes", webLog},
		{"t", "frame.len", `{"t":0.5,"frame":{"t":9,"len":100}}
{ "note": "a \"t\": 7, }", "frame.len": ["1500"], "t": "1.25", "x": [{"t": 1}, "]"] }

{"frame":{"len":4.8e1},"\u0074":2.5}`},
		{"time", "size", "#Software: x\n#Fields: date time size\n#Remark: y\n2024-03-01 23:59:59.5 100\n2024-03-02 00:00:00.25 1500\n2024-03-02 00:00:01.5 48\n"},
		{"tv_sec", "size", "tv_sec,tv_usec,size\n7,500000,100\n8,250000,1500\n9,500000,48\n"},
		{"1", "3", "10:00:00,050,100\n10:00:00,800,1500\n10:00:02,050,48\n"},
		{"time", "size", "Date;Host;Time;size;Half\n13/05/2031;a;11:59:59.5;100;PM\n14/05/2031;b;12:00:00.25;1500;AM\n14/05/2031;c;12:00:01.5;48;AM\n"},
		{"time", "size", "time,size,zone,TZ\n2031-05-06 10:00:00.5,100,EST,UTC\n2031-05-06 12:00:01.25,1500,PST,CEST\n2031-05-06 10:00:02.5,48,EST,+00:00\n"},
		{"end", "size", "d1,start,d2,end,size\n2031-01-01,1:00:00,2031-01-01,23:59:59.5,100\n2031-01-01,1:00:00,2031-01-02,0:00:00.25,1500\n2031-01-01,1:00:00,2031-01-02,0:00:01.5,48\n"},
		{"2", "1", "100 2031-05-06 10:00:00.5\n1500 2031-05-06 12:00:01.25 +0200\n48 2031-05-06 10:00:02.5\n"},
		{"1", "4", "0 days 23:59:59.5 100\n1 days 00:00:00.25 1500\n1 days 00:00:01.5 48\n"},
	} {
		f := Format{Values: Timestamps, Column: c.column, SizeColumn: c.size, CellSize: 48}
		if got, err := read(t, f, c.text, 1, false); got != want || err != nil {
			t.Errorf("%.70q: got %s, %v", c.text, got, err)
		}
	}
}

// The standard library writes the times, in zones that change from line to line, and they must come back.
func TestEveryPartOfATimeCounts(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	zones := []*time.Location{time.UTC, time.FixedZone("CEST", 7200), time.FixedZone("PST", -8*3600), time.FixedZone("ACST", 34200)}
	for _, layout := range []string{
		time.RFC3339Nano, time.ANSIC, time.UnixDate, time.RubyDate, time.RFC1123, time.RFC1123Z, time.DateTime,
		"2006-01-02 03:04:05 PM", "2006/01/02 3:04:05.000 pm MST", "Jan _2, 2006 15:04:05.000000000 MST",
		"Monday, January 2, 2006 3:04:05 PM", "1/2/2006 3:04:05\u202fPM", "02/01/2006 15:04:05", "02.01.2006 15:04:05",
		"[02/Jan/2006:15:04:05 -0700]", "2-Jan-2006 15:04:05 -07:00", "2006-01-02 15:04:05.999999999 -0700 MST",
		"2006-01-02|15:04:05", "15:04:05|2006-01-02", "20060102|15:04:05", "2006-01-02|03:04:05|PM|-0700",
		"20060102150405", "20060102150405.000", "20060102T150405Z0700", "20060102_150405",
	} {
		for _, separator := range []string{" ", "\t", ","} {
			at := time.Date(2031, 12, 25, 0, 0, 0, 0, time.UTC)
			var text strings.Builder
			var want []float64
			for range 40 {
				local := at
				if strings.Contains(layout, "MST") || strings.Contains(layout, "07") {
					local = at.In(zones[random.IntN(len(zones))])
				}
				fmt.Fprint(&text, "x", separator, strings.ReplaceAll(local.Format(layout), "|", separator), separator, "1500\n")
				want = append(want, float64(at.Unix()))
				at = at.Add(time.Duration(1+random.IntN([]int{day, 30}[random.IntN(2)])) * time.Second)
			}
			s, err := Scan(Format{File: write(t, text.String()), Values: Timestamps, Column: "2"})
			if err != nil {
				t.Errorf("%q with %q: %v", layout, separator, err)
				continue
			}
			got, _ := replay(s, 1, false)
			if !slices.EqualFunc(got, want, func(r record, unix float64) bool { return r.time+s.origin.value() == unix }) {
				t.Errorf("%q with %q: got %v", layout, separator, got[:3])
			}
		}
	}
}

func TestTimesThatNeedHelp(t *testing.T) {
	for _, c := range []struct {
		format     Format
		text, want string
	}{
		{Format{Values: Gaps}, "00:00:01.5\n00:00:00.5\n25:00:00\n", "0:1 0.5:1 90000.5:1 /90002"},
		{Format{Values: Timestamps, DateOrder: MonthFirst}, "01/02/24\n01/03/24\n", "0:1 86400:1 /172800"},
		{Format{Values: Timestamps, DateOrder: DayFirst}, "01/02/2024\n01/03/2024\n", "0:1 2505600:1 /5011200"},
		{Format{Values: Timestamps}, "01/02/2024 10:00:00 CST\n01/02/2024 10:00:01 CST\n", "0:1 1:1 /2"},
		{Format{Values: Timestamps, Column: "3"}, "May 31 23:59:59 1500\nJun 1 00:00:01 1400\n", "0:1 2:1 /4"},
		{Format{Values: Timestamps, TimeUnit: 1e-3}, "1700000000000\n1700000000500\n", "0:1 0.5:1 /1"},
	} {
		if got, err := read(t, c.format, c.text, 1, false); got != c.want || err != nil {
			t.Errorf("%q: got %s, %v; want %s", c.text, got, err, c.want)
		}
	}
}

func TestMillisecondsAfterATimeOfDay(t *testing.T) {
	for pattern, want := range map[string]float64{
		"10:00:00,N0":             1.49, // they rise within the second, so they are its fraction
		"10:00:00,N0\n10:00:00,5": 1,    // they rise and fall, so they are durations
	} {
		text := "time,ms\n" + numbered(pattern) + "10:00:01,500\n"
		s, err := Scan(Format{File: write(t, text), Values: Timestamps, Column: "time"})
		if err != nil {
			t.Fatal(err)
		}
		if span := s.last - s.start; math.Abs(span-want) > 1e-9 {
			t.Errorf("%q spans %g, want %g", pattern, span, want)
		}
	}
}

func numbered(pattern string) string {
	var b strings.Builder
	for i := range 20 {
		b.WriteString(strings.ReplaceAll(pattern, "N", strconv.Itoa(i+1)) + "\n")
	}
	return b.String()
}

func TestWhatWouldBeMisreadIsRefused(t *testing.T) {
	first, second := Format{Values: Timestamps, Column: "1"}, Format{Values: Timestamps, Column: "2"}
	sized := Format{Values: Timestamps, Column: "1", SizeColumn: "2"}
	var doubles []byte
	for i := range 200 {
		doubles = binary.LittleEndian.AppendUint64(doubles, math.Float64bits(float64(i)/7))
	}
	for _, c := range []struct {
		format Format
		text   string
		line   int
		says   string
	}{
		{second, numbered("N,N.5,480") + "Total,7,9\n", 21, "a total"},
		{second, numbered("N,N.5,480") + "Zusammen,7,9\n" + numbered("N,3N.5,480"), 21, "a total"},
		{second, numbered("N,N.5,480") + ",10.5,480\n", 21, "a total"},
		{second, numbered("udp,N.5,480") + "Average,10.5,480\n" + numbered("udp,3N.5,480"), 21, "a total"},
		{first, numbered("N,480,udp") + "20,9600,Subtotal\n" + numbered("3N,480,udp"), 21, "a total"},
		{Format{Values: Timestamps, Column: "second"}, "hour,minute,second\n" + numbered("10,0,N"), 2, "several columns"},
		{second, numbered("N,N,480") + "20,210,9600\n", 21, "sum of the lines"},
		{Format{}, numbered("2") + "40\n", 21, "sum of the lines"},
		{first, numbered("N 480") + "20 packets captured\n" + numbered("3N 480"), 21, "a footer"},
		{first, numbered("N 480") + "20 rows\n", 21, "a footer"},
		{first, numbered("N 480") + "20\n", 21, "a footer"},
		{first, "2031-05-06 10:00:00\n2031-05-06 10:00:01\n2\n", 3, "nothing in column 2"},
		{first, "2031-05-06T10:00:00\n2031-05-06T10:00:01\n2\n", 3, "not written like"},
		{sized, numbered("N.5\t576") + "21.5\t576,548\n", 21, "two lengths"},
		{sized, numbered("N\t98") + "21\t98,70\n", 21, "two numbers"},
		{sized, numbered("N.5\t576,548"), 1, "two lengths"},
		{first, "10:00:00 CST\n11:00:00 CDT\n", 2, "several meanings"},
		{first, "13:00:00 AM\n14:00:00 AM\n", 1, "valid time"},
		{first, "12:00:00 PM\n00:00:00 PM\n", 2, "valid time"},
		{first, "2031-02-28 10:00:00\n2031-02-30 10:00:00\n", 2, "valid time"},
		{first, "10:30\n10:31\n", 1, "valid time"},
		{first, "01/02/03\n01/02/04\n", 1, "two digits"},
		{first, "Feb 28 10:00:00\nMar 1 10:00:00\n", 2, "no year"},
		{second, "01/02/03 10:00:00\n01/02/04 10:00:01\n", 2, "part of the time"},
		{second, "Day,Time\n1,10:00:00\n2,10:00:01\n", 3, "part of the time"},
		{Format{Values: Timestamps, Column: "4"}, "6 Mai 2031 10:00:00\n7 Mai 2031 10:00:01\n", 2, "part of the time"},
		{Format{Values: Timestamps}, tcpdumpText + "stray words\n", 8, "unlike the other lines"},
		{Format{Values: Timestamps}, webLog + "192.0.2.7 - - [06/May", 4, "unlike the other lines"},
		{Format{Values: Gaps, Column: "t"}, "{\"t\":1}\n{\"total\":1}\n", 2, "no value"},
		{Format{Values: Gaps, Column: "t"}, "{\"t\":1}\n{\"t\":1,\"t\":2}\n", 2, "twice"},
		{Format{Values: Gaps}, "{\"t\":1}\n{\"t\":1}{\"t\":2}\n", 2, "one whole"},
		{Format{Values: Gaps}, "[\n{\"t\":1}\n]\n", 1, "jq"},
		{Format{}, "%PDF-1.4\n1\n2\n", 0, "PDF"},
		{Format{}, gzipped("SQLite format 3\x00"), 0, "SQLite"},
		{Format{}, string(doubles), 0, "binary"},
		{Format{}, strings.Repeat("1\x00\x00\x00\n\x00\x00\x00", 50), 0, "binary"},
	} {
		_, err := read(t, c.format, c.text, 1, false)
		if all := bad.All(err); len(all) != 1 || all[0].Line != c.line || !strings.Contains(all[0].Text, c.says) {
			t.Errorf("%q: got %v; want at line %d: %s", c.text[max(len(c.text)-50, 0):], err, c.line, c.says)
		}
	}
}

func TestWarningsOfText(t *testing.T) {
	clock := ""
	for second := 20; second < 80; second++ {
		clock += time.Date(2024, 1, 1, 13, 59, second, 0, time.UTC).Format("150405\n")
	}
	first := Format{Values: Timestamps, Column: "1"}
	for _, c := range []struct {
		format     Format
		text, says string
	}{
		{first, strings.Repeat("0.5\n2.5\n0.1\n", 20), `values = "gaps"`},
		{first, numbered("N") + numbered("N"), "began anew"},
		{Format{Values: Gaps}, numbered("N"), `values = "timestamps"`},
		{Format{}, numbered("N00"), "running total"},
		{Format{Values: Timestamps, SizeColumn: "length"}, tcpdumpText, "without -e"},
		{Format{Values: Timestamps, MTU: 576}, tsharkText, "offloading"},
		{first, "45365.5413194444\n45365.5413425926\n45365.5413541667\n45365.5414004630\n", "spreadsheet"},
		{first, "45365.541319\n45365.541348\n45365.541354\n45365.541400\n45365.541412\n", ""},
		{first, clock, "HHMMSS"},
		{first, clock + "140075\n", ""},
		// Gaps in columns that are not read, and a little disorder, are no fault.
		{first, numbered("N 480 1") + "19.5 NaN\n21 timeout 1\n22  - 1\n" + numbered("10N 480 1"), ""},
		{first, numbered("N,192.0.2.1,192.0.2.2") + "21,fe80::1,ff02::1\n", ""},
		{Format{}, numbered("2") + "40 # data\n", ""},
		{first, numbered("N,480") + "21,max # data\n", ""},
		{Format{Values: Timestamps, Column: "1", SizeColumn: "2"}, numbered("N.5\t1,514") + "30.5\t576,548\n", ""},
	} {
		c.format.File = write(t, c.text)
		s, err := Scan(c.format)
		if err != nil {
			t.Errorf("%.40q: %v", c.text, err)
		} else if got := strings.Join(s.Warnings, "\n"); !strings.Contains(got, c.says) || c.says == "" && got != "" {
			t.Errorf("%.40q: got %q; want %q", c.text, got, c.says)
		}
	}
}

// FuzzQuickPaths holds each quick reader to the plain one beside it.
func FuzzQuickPaths(f *testing.F) {
	for _, text := range []string{
		"1.6800000e-04", "1700000000.123456789", "7.", " a , b c,,\t1 # x", `"a, b","",c,"d""e"`, `{"a":{"b":"x\n"},"c":[1,{"a":2}],"d":-1e3}`,
	} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if got, ok := (dialect{}).quick(text); ok {
			if want, _ := plainNumber(text); got != want {
				t.Errorf("%q is %v, not %v", text, want, got)
			}
		}
		for _, separator := range []byte(" ,\t") {
			if got, want := splitFast(nil, text, separator), split(nil, text, separator); !slices.Equal(got, want) {
				t.Errorf("%q at %q is %q, not %q", text, separator, want, got)
			}
		}
		j := jsonLines{line: text, keys: jsonKeys{"d"}}
		ok := j.object(&j.keys)
		var object map[string]json.RawMessage
		if json.Unmarshal([]byte(text), &object) == nil && object != nil {
			want := string(object["d"])
			if _, err := strconv.ParseFloat(want, 64); !ok || err == nil && j.values[0] != want {
				t.Errorf("%s: got %q, %t", text, j.values[0], ok)
			}
		}
	})
}
