package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/burstq/burstq/sim"
)

// rarePackets times a small loss or delay tail at one queue of packets, and on a switch of 32 bursty ports.
func (b *bench) rarePackets() {
	header("Rare events with packets and pools, on two workers", "Case", "Method", "Value", "±", "Time", "CPU time")
	const (
		continuous = "time = 'continuous'\n"
		poisson    = continuous + "source.a = { kind = 'poisson', load = '8 Gb/s', size = 'imix' }\n"
		bursts     = continuous +
			"source.a = { kind = 'on-off', mean_on = '5 us', mean_off = '7.5 us', peak = '7000000 pps', size = 'imix' }\n"
		link  = "queue.port.rate = '10 Gb/s'\n"
		ports = "queue.port = { count = 32, pool = 'chip' }\n"
		cells = continuous + "source.a = { kind = 'on-off', mean_on = 8, mean_off = 12, peak = 2 }\n" + ports
		slots = "source.a = { kind = 'switched-poisson', load = 0.7, c = 0.9, alpha = 0.9 }\n" + ports
	)
	w5 := func(capacity, rule string) string {
		return strings.NewReplacer("3 MB", capacity, "alpha = 1", rule).Replace(scenarioFile("w5"))
	}
	for _, c := range []struct {
		name, metric string
		percent      float64
		scenario     string
	}{
		{"One queue of bytes, Poisson IMIX", "loss", 5, poisson + link + "queue.port.capacity = '52 kB'"},
		{"One queue of bytes, bursts of 35 packets", "loss", 5, bursts + link + "queue.port.capacity = '510 kB'"},
		{"A delay tail, Poisson IMIX", "delay_tail", 5, poisson + link + "measure.delay_tail = ['46 us']"},
		{"32 slotted ports, dynamic threshold", "loss", 10, slots + "pool.chip = { capacity = 560, alpha = 1 }"},
		{"32 slotted ports, push-out", "loss", 10, slots + "pool.chip = { capacity = 490, push_out = 'longest' }"},
		{"32 ports, bursts of 16, dynamic threshold", "loss", 10, cells + "pool.chip = { capacity = 2200, alpha = 1 }"},
		{"32 ports, bursts of 16, push-out", "loss", 10, cells + "pool.chip = { capacity = 1930, push_out = 'longest' }"},
		{"W5 with 14.7 MB, dynamic threshold", "loss", 10, w5("14.7 MB", "alpha = 1")},
		{"W5 with 12.7 MB, push-out", "loss", 10, w5("12.7 MB", `push_out = "longest"`)},
	} {
		precision := fmt.Sprint("run.precision=", c.percent/100)
		u := b.command(c.scenario, "", "run", "--workers", "2", "--set", "run.rare=true", "--set", precision)
		rows := u.document.Points[0].Results
		row := rows[slices.IndexFunc(rows, func(r sim.Row) bool { return r.Place == "queue.port" && r.Metric == c.metric })]
		value := strings.TrimSpace(fmt.Sprintf("%.2g %s", row.Value, row.Flag))
		line(c.name, row.Method, value, fmt.Sprint(c.percent, "%"), duration(u.wall), duration(u.cpu))
	}
}
