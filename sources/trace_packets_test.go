package sources_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/burstq/burstq/sources"
)

func TestATraceCarriesSizesAndClasses(t *testing.T) {
	type trace = sources.Trace
	type classes = sources.ClassTable
	const capture = "../internal/trace/testdata/merged.pcapng"
	table := func(header string, given trace) trace {
		given.Column, given.SizeColumn = "1", "2"
		return timed(t, header+"\n0,800,a\n0,160,b\n1,0,c\n2,800,a\n", given)
	}
	for _, c := range []struct {
		trace   trace
		slotted bool
		want    string
	}{
		{trace{File: capture}, false, "mean 228: 1×114 1×674 1×118 1×174 1×60 "},
		{trace{File: capture}, true, "plain"},
		{
			trace{File: capture, ClassFrom: "dscp", ClassOf: &classes{"ef": "high", "10": "high", "other": "low"}}, false,
			"1×114high 1×674low 1×118high 1×174low 1×60low ",
		},
		{
			trace{File: capture, CellSize: 100, ClassFrom: "vlan-priority", ClassOf: &classes{"5": "high", "other": "low"}}, true,
			"mean 0: 2×114low 7×674low 2×118high 2×174low 1×60low ",
		},
		{trace{File: capture, ClassFrom: "dscp", ClassOf: &classes{"EF": "high"}}, false, "no class for the 1 arrivals without"},
		{trace{File: capture, ClassFrom: "dscp", ClassOf: &classes{"EF": "a", "46": "b"}}, false, "46 twice"},
		{trace{File: capture, ClassFrom: "dscp", ClassOf: &classes{"AF5": "a"}}, false, `key "AF5"`},
		{table("t,n,k", trace{ClassColumn: "k"}), false, "mean 586.7: 1×800a 1×160b 1×800a "},
		{table("t,n [Bit],k", trace{SizeUnit: "b"}), false, "1×100 1×20 1×100 "},
		{table("t,n [Bit],k", trace{}), false, "size_unit: is missing"},
		{table("t,n,k", trace{}), true, "cell_size: is missing"},
		{table("t,n,k", trace{CellSize: 48}), false, "plain"},
	} {
		if got := carried(c.trace, c.slotted); !strings.Contains(got, c.want) {
			t.Errorf("got %s\nwant %s", got, c.want)
		}
	}
}

// carried returns the mean size and each batch of a recording, or its fault.
func carried(recorded sources.Recorded, slotted bool) string {
	p, err := recorded.Packets(slotted)
	if err != nil {
		return err.Error()
	} else if p.Replay == nil {
		return "plain"
	}
	cursor, err := p.Replay.Open(nil)
	if err != nil {
		return err.Error()
	}
	defer cursor.Close()
	sum, count := 0.0, 0.0
	for i, size := range p.Size.Values {
		sum += size * p.Size.Weights[i]
		count += p.Size.Weights[i]
	}
	text := fmt.Sprintf("mean %.4g: ", sum/max(count, 1))
	packets, _ := cursor.(sources.PacketCursor)
	for _, cells, err := cursor.Next(); err == nil; _, cells, err = cursor.Next() {
		size, class := packets.Packet()
		text += fmt.Sprintf("%d×%v%s ", cells, size, append(p.Classes, "")[class])
	}
	return text
}
