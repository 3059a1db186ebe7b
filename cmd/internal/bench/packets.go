package main

import (
	"fmt"
	"log"
	"strings"
)

// packets counts those that are offered, to each queue and each of its copies.
func (b *bench) packets() {
	check(build("cc", "-O2", data+"/packets.c", "-lm", "-o", b.path("packets")))
	header("Packets", "Work", "Million packets per CPU-second", "C loop", "× C loop", "Peak MB")
	loops := map[string]float64{}
	for _, work := range []string{"w3", "w4", "w5"} {
		loops[work] = b.baseline("packets", work, 1e7)
	}
	line("W4 in ns-3", b.ns3Packets(loops["w4"]))
	w4, w5 := scenarioFile("w4"), scenarioFile("w5")
	fifo := strings.NewReplacer(`service = "drr"`, "", "quantum =", "# ").Replace(w4)
	const shaper = `queue.port.shape={rate="9 Gb/s",burst="20 kB"}`
	pushOut := strings.Replace(w5, "alpha = 1", `push_out = "longest"`, 1)
	for _, c := range []struct {
		name, loop, scenario string
		seconds              float64 // or units of time
		ports                int
		set                  []string
	}{
		{"W3: M/M/1", "w3", scenarioFile("w3"), 5e6, 1, nil},
		{"W4: two classes under DRR", "w4", w4, 0.3, 1, nil},
		{"W4 under FIFO", "w4", fifo, 0.3, 1, nil},
		{"W4 under WFQ", "w4", fifo, 0.1, 1, []string{"queue.port.service=wfq"}},
		{"W4 under preemptive priority", "w4", fifo, 0.1, 1, []string{"queue.port.service=priority", "queue.port.preemptive=true"}},
		{"W4 under FIFO, with push-out", "w4", fifo, 0.1, 1, []string{"queue.port.push_out=lifd"}},
		{"W4 under FIFO, with RED", "w4", fifo, 0.1, 1, []string{`queue.port.early_drop={from="30 kB",to="90 kB",probability=0.1,average=0.002}`}},
		{"W4 under FIFO, with a shaper", "w4", fifo, 0.1, 1, []string{shaper}},
		{"W4 under DRR, with a shaper", "w4", w4, 0.1, 1, []string{shaper}},
		{"W4 under FIFO, with two servers", "w4", fifo, 0.1, 1, []string{"queue.port.servers=2", "queue.port.rate=5Gb/s"}},
		{"W4 under DRR, with two servers", "w4", w4, 0.1, 1, []string{"queue.port.servers=2", "queue.port.rate=5Gb/s"}},
		{"W4 under WFQ, with push-out", "w4", fifo, 0.1, 1, []string{"queue.port.service=wfq", "queue.port.push_out=lifd"}},
		{"W4 under FIFO, through a tandem of 5", "w4", fifo + packetTandem(), 0.1, 1, []string{"queue.port.next=q2"}},
		{"W5: 32 ports under a dynamic threshold", "w5", w5, 0.02, 32, nil},
		{"W5 with 320 ports", "w5", w5, 0.002, 320, nil},
		{"W5 with 3,200 ports", "w5", w5, 0.002, 3200, nil},
		{"W5 under push-out", "w5", pushOut, 0.004, 32, []string{"run.warmup=0s"}},
		{"W5 under push-out, with 320 ports", "w5", pushOut, 0.002, 320, nil},
		{"W5 under push-out, with 3,200 ports", "w5", pushOut, 0.002, 3200, nil},
	} {
		length, replications := fmt.Sprint(c.seconds, " s"), 64
		switch {
		case c.loop == "w3":
			length = fmt.Sprint(c.seconds)
		case c.ports > 1:
			replications = max(1024/c.ports/len(append(c.set, "")), 1)
		}
		args := []string{"run", "--workers", "1", "--set", "run.length=" + length, "--set", fmt.Sprint("run.replications=", replications)}
		if c.ports > 32 {
			c.set = []string{"run.warmup=0s", fmt.Sprint("queue.port.count=", c.ports), fmt.Sprintf("pool.chip.capacity=%d MB", 3*c.ports/32)}
		}
		for _, setting := range c.set {
			args = append(args, "--set", setting)
		}
		u := b.quickest(c.scenario, "", args...)
		rate := u.offered() * float64(c.ports*replications) * c.seconds / u.cpu
		line(c.name, figure(rate/1e6), figure(loops[c.loop]/1e6), figure(rate/loops[c.loop]), fmt.Sprintf("%.0f", u.megabytes))
	}
}

// offered sums the loads of the queues.
func (u *usage) offered() (load float64) {
	for _, r := range u.document.Points[0].Results {
		if r.Class == "all" && r.Metric == "load" && strings.HasPrefix(r.Place, "queue.") {
			load += r.Value
		}
	}
	return load
}

// packetTandem returns four more ports like that of W4.
func packetTandem() (text string) {
	for q := 2; q <= 5; q++ {
		text += fmt.Sprintf("\n[queue.q%d]\nrate = '10 Gb/s'\ncapacity = '100 kB'\n", q)
		if q < 5 {
			text += fmt.Sprintf("next = 'q%d'\n", q+1)
		}
	}
	return text
}

// ns3Packets returns the cells of the row of ns-3.
func (b *bench) ns3Packets(loop float64) string {
	err := build("c++", "-O2", "-std=c++17", data+"/ns3_packets.cc", "-lns3-core", "-lns3-network", "-o", b.path("ns3_packets"))
	if err != nil {
		log.Print("ns-3 is left out: ", err)
		return " | | | "
	}
	rate := b.baseline("ns3_packets", "w4", 1e6)
	return figure(rate/1e6) + " | " + figure(loop/1e6) + " | " + figure(rate/loop) + " | "
}
