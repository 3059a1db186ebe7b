package diagram

import (
	"fmt"
	"strings"
)

// What a diagram has room for, before it puts several queues or sources in one box.
const (
	mostColumns = 8
	mostRows    = 8
	mostLinks   = 80
)

// rank puts each queue in the column after the last that feeds it, and each source just before its queue.
func (n *network) rank() {
	n.markCycles()
	waiting, onward := map[*node]int{}, map[*node][]*node{}
	for _, l := range n.links {
		if l.to != nil && l.from.kind == queue && !l.back {
			waiting[l.to], onward[l.from] = waiting[l.to]+1, append(onward[l.from], l.to)
		}
	}
	var ready []*node
	for _, v := range n.nodes {
		v.column = 1
		if waiting[v] == 0 {
			ready = append(ready, v)
		}
	}
	for i := 0; i < len(ready); i++ {
		for _, to := range onward[ready[i]] {
			to.column = max(to.column, ready[i].column+1)
			waiting[to]--
			if waiting[to] == 0 {
				ready = append(ready, to)
			}
		}
	}
	for _, v := range n.nodes {
		if v.kind == source {
			v.column = 0
		}
	}
	for _, l := range n.links {
		if l.from.kind == source {
			l.from.column = l.to.column - 1
		}
	}
}

// markCycles marks the links that lead back to a queue which the traffic has passed, by a search from the sources.
func (n *network) markCycles() {
	leaving := map[*node][]*link{}
	for i := range n.links {
		if l := &n.links[i]; l.to != nil {
			leaving[l.from] = append(leaving[l.from], l)
		}
	}
	open, seen := map[*node]bool{}, map[*node]bool{}
	var visit func(v *node)
	visit = func(v *node) {
		open[v], seen[v] = true, true
		for _, l := range leaving[v] {
			if l.back = open[l.to]; !seen[l.to] {
				visit(l.to)
			}
		}
		open[v] = false
	}
	for _, k := range []kind{source, queue} {
		for _, v := range n.nodes {
			if v.kind == k && !seen[v] {
				visit(v)
			}
		}
	}
}

// condense merges the middle of a long network, the queues of a tall column, and the sources that crowd one.
func (n *network) condense() {
	before := len(n.nodes)
	last := 0
	for _, v := range n.nodes {
		last = max(last, v.column)
	}
	if last > mostColumns {
		const head, tail = 2, 1
		n.merge(func(v *node) string {
			return keyIf(v.kind == queue && v.column > head && v.column <= last-tail, "middle")
		})
		n.rank()
	}
	n.merge(func(*node) string { return "" }) // joins the links of routes that run side by side
	for _, k := range []kind{queue, pool, source} {
		height, feeds := map[int]int{}, map[*node]*node{}
		for _, v := range n.nodes {
			if v.kind == k {
				height[v.column]++
			}
		}
		links := 0
		for _, l := range n.links {
			feeds[l.from] = l.to
			if l.from.kind == queue {
				links++
			}
		}
		dense := k == queue && links > mostLinks
		n.merge(func(v *node) string {
			crowded := v.kind == k && (dense || height[v.column] > mostRows)
			if k == source {
				return keyIf(crowded, fmt.Sprintf("%p", feeds[v]))
			}
			return keyIf(crowded, fmt.Sprint(v.column))
		})
	}
	if len(n.nodes) < before {
		n.notes = append(
			n.notes,
			"The network is too large to draw whole, so some boxes stand for several queues or sources. The scenario below has them all.",
		)
	}
}

func keyIf(condition bool, key string) string {
	if condition {
		return key
	}
	return ""
}

// merge makes one node of those that share a key other than "", and one link of those that then run side by side.
func (n *network) merge(key func(*node) string) {
	groups, into := map[string][]*node{}, map[*node]*node{}
	keys := make([]string, len(n.nodes))
	for i, v := range n.nodes {
		keys[i] = key(v)
		groups[keys[i]] = append(groups[keys[i]], v)
	}
	var nodes []*node
	for i, v := range n.nodes {
		switch group := groups[keys[i]]; {
		case keys[i] == "" || len(group) == 1:
			into[v], nodes = v, append(nodes, v)
		case v == group[0]:
			into[v] = summary(group)
			nodes = append(nodes, into[v])
		default:
			into[v] = into[group[0]]
		}
	}
	var links []link
	index := map[link]int{}
	for _, l := range n.links {
		merged := link{from: into[l.from], to: into[l.to], route: l.route, back: l.back}
		if merged.from != l.from || merged.to != l.to {
			l.label = "" // a probability between two queues says nothing of their groups
		}
		if i, ok := index[merged]; ok {
			links[i].label = alsoLabel(links[i].label, l.label)
		} else if merged.from != merged.to || l.from == l.to {
			index[merged] = len(links)
			links = append(links, link{merged.from, merged.to, l.label, l.route, l.back})
		}
	}
	n.nodes, n.links = nodes, links
}

// alsoLabel names one more route on a link.
func alsoLabel(label, other string) string {
	if label == "" || other == "" || len(label) > 100 {
		return label
	}
	return label + ", " + other
}

// summary returns a node that stands for several: it says how many, and the settings that all of them have.
func summary(group []*node) *node {
	first, count := group[0], 0
	var names []string
	values := map[string][]string{}
	seen, holders := map[string]bool{}, map[string]int{}
	for _, v := range group {
		count += max(v.count, 1)
		for _, line := range v.lines {
			name, value, _ := strings.Cut(line, " ")
			holders[name]++
			if holders[name] == 1 {
				names = append(names, name)
			}
			if !seen[line] {
				seen[line], values[name] = true, append(values[name], value)
			}
		}
	}
	what := map[kind]string{queue: "queues", source: "sources", pool: "pools"}[first.kind]
	merged := &node{kind: first.kind, column: first.column, count: count, name: fmt.Sprintf("%d %s", count, what)}
	merged.lines = []string{first.name + " … " + group[len(group)-1].name}
	for _, name := range names {
		if holders[name] == len(group) {
			merged.lines = append(merged.lines, strings.TrimSpace(name+" "+among(values[name])))
		}
	}
	return merged
}
