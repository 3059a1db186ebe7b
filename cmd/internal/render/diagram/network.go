// Package diagram lays out a picture of the network of stored results.
package diagram

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/burstq/burstq/cmd/internal/render/stored"
	"github.com/burstq/burstq/internal/markov"
	"github.com/burstq/burstq/internal/report"
	"github.com/burstq/burstq/internal/units"
	"github.com/burstq/burstq/sim"
)

type kind int

const (
	source kind = iota
	queue
	pool
	bend // where an arrow passes a column
)

type node struct {
	kind     kind
	name     string
	lines    []string // what the box says below the name
	count    int      // of the nodes that it stands for, if it is a summary
	column   int
	from, to []*node // the neighbours in the columns before and after, once the bends are in

	x, y, width, height float64 // y is that of the middle
}

type link struct {
	from, to *node // to is nil where traffic leaves the network
	label    string
	route    bool
	back     bool // it closes a cycle
}

type network struct {
	nodes []*node
	links []link
	notes []string
}

// model is a scenario at its first point, with the values that its swept keys take.
type model struct {
	*stored.Value
	swept map[string][]string
}

func readModel(d *report.Document[sim.Row]) model {
	m := model{stored.Read(d.Scenario), map[string][]string{}}
	if m.Value == nil || len(d.Points) == 0 {
		return m
	}
	const enough = 1000
	own := map[string]string{}
	for _, key := range d.Keys() {
		own[key] = m.Get(strings.Split(key, ".")...).Text()
	}
	seen, times := map[[2]string]bool{}, map[string]int{}
	note := func(key, value string) {
		if !seen[[2]string{key, value}] && value != "" {
			seen[[2]string{key, value}], m.swept[key] = true, append(m.swept[key], value)
		}
	}
	for _, p := range d.Points {
		for _, s := range p.Set[:min(len(p.Set), enough)] {
			times[s.Key]++
			note(s.Key, stored.Read(s.Value).Text())
		}
	}
	for key, n := range times {
		if n < len(d.Points) {
			note(key, own[key])
		}
	}
	m.Apply(d.Points[0].Set)
	return m
}

// text returns the value of a key, or what it is swept over.
func (m model) text(path ...string) string {
	values := m.swept[strings.Join(path, ".")]
	if len(values) == 0 {
		return m.Get(path...).Text()
	}
	return among(values)
}

// among sums up some values: a few by name, and many numbers by their range.
func among(values []string) string {
	numbers := make([]float64, len(values))
	for i, v := range values {
		q, err := units.Parse(v)
		if numbers[i] = q.Value; err != nil {
			numbers = nil
			break
		}
	}
	switch {
	case len(numbers) > 2:
		return values[slices.Index(numbers, slices.Min(numbers))] + " to " + values[slices.Index(numbers, slices.Max(numbers))]
	case len(values) > 3 || numbers == nil && len(values) > 1 && strings.Contains(values[0]+values[1], " "):
		return "varies"
	}
	return strings.Join(values, " / ")
}

// settings returns a line for each of some keys that has a value.
func (m model) settings(table, name string, keys ...string) (lines []string) {
	for _, key := range keys {
		if text := m.text(table, name, key); text != "" {
			lines = append(lines, key+" "+text)
		}
	}
	return lines
}

func (m model) queueNode(name string) *node {
	var lines []string
	switch capacity := m.text("queue", name, "capacity"); {
	case capacity != "" && capacity != "inf":
		lines = []string{"capacity " + capacity}
	case m.Get("queue", name, "pool") == nil:
		lines = []string{"unlimited"}
	}
	lines = append(lines, m.settings(
		"queue", name, "reserved", "rate", "servers", "service_law", "timing", "service", "push_out", "sharing", "limits",
		"early_drop", "shape", "latency",
	)...)
	if count := m.text("queue", name, "count"); count != "" && count != "1" {
		name = count + " × " + name
	}
	return &node{kind: queue, name: name, lines: lines}
}

// addPools joins each queue to the pool that holds its content.
func (m model) addPools(n *network, queues map[string]*node) {
	for _, name := range m.Get("pool").Names() {
		memory := &node{kind: pool, name: "pool " + name, lines: m.settings("pool", name, "capacity", "alpha", "push_out")}
		n.nodes = append(n.nodes, memory)
		for _, port := range m.Get("queue").Names() {
			if m.Get("queue", port, "pool").Text() == name {
				n.links = append(n.links, link{from: queues[port], to: memory})
			}
		}
	}
}

func (m model) sourceNode(name string) *node {
	what := m.text("source", name, "kind")
	if count := m.text("source", name, "count"); count != "" && count != "1" {
		what = count + " × " + what
	}
	lines := m.settings(
		"source", name,
		"file", "load", "rate", "mean", "variance", "frame", "burst_rate", "mean_on", "mean_off", "peak", "size", "class",
		"police", "scatter", "fan_in",
	)
	if spacing := m.text("source", name, "spacing"); spacing != "" && spacing != "random" {
		lines = append(lines, "spacing "+spacing)
	}
	return &node{kind: source, name: name, lines: append([]string{what}, lines...)}
}

// network reads the boxes and arrows. It passes over whatever names no queue.
func (m model) network() *network {
	n, queues := &network{}, map[string]*node{}
	names := m.Get("queue").Names()
	for _, name := range names {
		queues[name] = m.queueNode(name)
		n.nodes = append(n.nodes, queues[name])
	}
	random, routed := map[*node]bool{}, map[*node]bool{}
	for _, name := range m.Get("source").Names() {
		from := m.sourceNode(name)
		n.nodes = append(n.nodes, from)
		route := m.Get("source", name, "route").Names()
		if len(route) == 0 && len(names) > 0 {
			if to := queues[cmp.Or(m.Get("source", name, "to").Text(), names[0])]; to != nil {
				n.links, random[to] = append(n.links, link{from: from, to: to}), true
			}
			continue
		}
		label := ""
		for _, stop := range route {
			if to := queues[stop]; to != nil {
				n.links, routed[to] = append(n.links, link{from: from, to: to, label: label, route: true}), true
				from, label = to, name
			}
		}
		if from.kind == queue {
			n.links = append(n.links, link{from: from, label: label, route: true})
		}
	}
	for _, name := range names {
		for _, next := range m.Get("queue", name, "next").Names() {
			random[queues[next]] = true
		}
	}
	for _, name := range names {
		if q := queues[name]; random[q] || !routed[q] || m.Get("queue", name, "next") != nil {
			n.links = append(n.links, m.onward(name, queues)...)
		}
	}
	m.addPools(n, queues)
	for key, values := range m.swept {
		if parts := strings.Split(
			key, ".",
		); len(values) > 1 && len(parts) > 2 &&
			slices.Contains([]string{"next", "to", "route"}, parts[2]) {
			n.notes = []string{"The routing varies; it is drawn as at the first point."}
		}
	}
	return n
}

// onward returns the random routing after a queue.
func (m model) onward(from string, queues map[string]*node) (links []link) {
	q := queues[from]
	next, left := m.Get("queue", from, "next"), 1.0
	for _, name := range next.Names() {
		if probability := next.Get(name).Number(1); queues[name] != nil && probability > 0 {
			links = append(links, link{from: q, to: queues[name], label: probabilityLabel(probability)})
			left -= probability
		}
	}
	if left > markov.Slack {
		links = append(links, link{from: q, label: probabilityLabel(left)})
	}
	return links
}

func probabilityLabel(probability float64) string {
	if probability == 1 {
		return ""
	}
	return fmt.Sprintf("%.4g", probability)
}
