package trace

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"maps"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/burstq/burstq/internal/bad"
)

// test says whether a packet is selected.
type test func(*headers) bool

// filterParser reads the common part of tcpdump's language, pcap-filter(7).
type filterParser struct {
	words []string
	needs layer
	last  func() test // reads a further value for the last keyword, as in "port 80 or 443"
	fault string      // the first one
}

var filterWord = regexp.MustCompile(`&&|\|\||[()!]|[^\s()!&|]+|\S`)

// parseFilter returns the test of a filter, and the layers that it looks at. An empty filter has no test.
func parseFilter(text string) (test, layer, error) {
	const mostWords = 2000
	p := filterParser{words: filterWord.FindAllString(strings.ToLower(text), mostWords+1)}
	if len(p.words) == 0 {
		return nil, 0, nil
	} else if len(p.words) > mostWords {
		return nil, 0, bad.Key("filter", fmt.Sprintf("has over %d words; select the packets with tcpdump -w", mostWords))
	}
	t := p.expression()
	if len(p.words) > 0 {
		p.expect(p.take(), `"and" or "or"`)
	}
	if p.fault != "" {
		return nil, 0, bad.Key("filter", p.fault)
	}
	return t, p.needs, nil
}

func (p *filterParser) peek() string {
	if len(p.words) == 0 {
		return ""
	}
	return p.words[0]
}

func (p *filterParser) take() string {
	word := p.peek()
	p.words = p.words[min(1, len(p.words)):]
	return word
}

// accept takes the next word if it is one of these.
func (p *filterParser) accept(words ...string) bool {
	return slices.Contains(words, p.peek()) && p.take() != ""
}

func (p *filterParser) expect(found, wanted string) {
	if p.fault == "" && found == "" {
		p.fault = "ends too soon; add " + wanted
	} else if p.fault == "" {
		p.fault = fmt.Sprintf("has %s in place of %s", brief(found), wanted)
	}
	p.words = nil
}

// expression joins terms from left to right: as in tcpdump, "and" binds no tighter than "or".
func (p *filterParser) expression() test {
	t := p.term()
	for {
		switch {
		case p.accept("and", "&&"):
			t = both(t, p.term())
		case p.accept("or", "||"):
			left, right := t, p.term()
			t = func(h *headers) bool { return left(h) || right(h) }
		default:
			return t
		}
	}
}

func both(left, right test) test { return func(h *headers) bool { return left(h) && right(h) } }

func (p *filterParser) term() test {
	switch {
	case p.accept("not", "!"):
		t := p.term()
		return func(h *headers) bool { return !t(h) }
	case p.accept("("):
		t := p.expression()
		if !p.accept(")") {
			p.expect(p.take(), `")"`)
		}
		return t
	case p.last != nil && strings.ContainsAny(p.peek(), ".:") || p.last != nil && startsWithDigit(p.peek()):
		return p.last()
	}
	p.last = nil
	switch {
	case p.accept("vlan"):
		return p.vlan()
	case p.accept("dscp"):
		return p.dscp()
	case p.accept("inbound"):
		p.needs |= wayLayer
		return func(h *headers) bool { return h.way == inbound }
	case p.accept("outbound"):
		p.needs |= wayLayer
		return func(h *headers) bool { return h.way == outbound }
	case p.accept("ifindex"):
		p.needs |= indexLayer
		index := uint32(p.number(p.take(), 1<<31-1))
		return func(h *headers) bool { return h.unknown&indexLayer == 0 && h.index == index }
	case p.accept("ether"):
		from, to := p.ends()
		p.accept("host")
		p.last = func() test { return p.mac(from, to) }
		return p.last()
	}
	return p.qualified()
}

// qualified reads a protocol, an address or a port, or a protocol and then one of those.
func (p *filterParser) qualified() test {
	protocol := p.protocol()
	from, to := p.ends()
	var value func() test
	switch {
	case p.accept("port", "portrange"):
		value = func() test { return p.ports(from, to) }
	case p.accept("proto"):
		value = p.protocolNumber
	case p.accept("host", "net") || from == to:
		value = func() test { return p.network(from, to) }
	case protocol != nil:
		return protocol
	default:
		p.expect(p.take(), "one of host, net, port, portrange, src, dst, ether, proto, vlan, inbound, outbound, "+
			"ifindex, dscp, ip, ip6, arp, "+strings.Join(slices.Sorted(maps.Keys(protocols)), ", "))
		return nil
	}
	p.last = value
	if protocol != nil {
		p.last = func() test { return both(protocol, value()) }
	}
	return p.last()
}

var etherTypes = map[string]uint16{"ip": etherIPv4, "ip6": etherIPv6, "arp": etherARP}

// protocol reads the name of one, or returns nil.
func (p *filterParser) protocol() test {
	if etherType, ok := etherTypes[p.peek()]; ok {
		p.take()
		p.needs |= tagLayer
		return func(h *headers) bool { return h.etherType == etherType }
	}
	if _, ok := protocols[p.peek()]; ok {
		return p.protocolNumber()
	}
	return nil
}

func (p *filterParser) protocolNumber() test {
	p.needs |= protocolLayer
	word := p.take()
	number, ok := protocols[strings.TrimPrefix(word, `\`)]
	if !ok {
		number = p.number(word, 255)
	}
	return func(h *headers) bool { return h.protocol == number }
}

// ends reads src or dst, and returns the first and the last end of a packet to look at.
func (p *filterParser) ends() (from, to int) {
	switch {
	case p.accept("src"):
		return 0, 0
	case p.accept("dst"):
		return 1, 1
	}
	return 0, 1
}

func (p *filterParser) number(word string, most int) int {
	n, err := strconv.Atoi(word)
	if err != nil || n < 0 || n > most || n > 0 && word[0] == '0' { // which tcpdump would take as octal
		p.expect(word, fmt.Sprintf("a number from 0 to %d", most))
	}
	return n
}

func (p *filterParser) vlan() test {
	p.needs |= tagLayer
	if !startsWithDigit(p.peek()) {
		return func(h *headers) bool { return h.tags > 0 }
	}
	p.last = p.vlan
	id := uint16(p.number(p.take(), 4095))
	return func(h *headers) bool { return h.tags > 0 && h.tag[0]&4095 == id || h.tags > 1 && h.tag[1]&4095 == id }
}

// dscp has no like in tcpdump, which would compare bytes of the header.
func (p *filterParser) dscp() test {
	p.needs |= networkLayer
	p.last = p.dscp
	word := p.take()
	label, ok := DSCP.Codepoint(word)
	if !ok {
		p.expect(word, "a number from 0 to 63, or a name such as EF")
	}
	value, _ := strconv.Atoi(label)
	return func(h *headers) bool { return h.dscp == value }
}

func (p *filterParser) ports(from, to int) test {
	p.needs |= portLayer
	first, last, isRange := strings.Cut(p.take(), "-")
	if !isRange {
		last = first
	}
	a, b := uint16(p.number(first, 65535)), uint16(p.number(last, 65535))
	low, width := min(a, b), max(a, b)-min(a, b)
	return func(h *headers) bool { return h.hasPorts && (h.port[from]-low <= width || h.port[to]-low <= width) }
}

func (p *filterParser) network(from, to int) test {
	p.needs |= networkLayer
	word := p.take()
	prefix, err := netip.ParsePrefix(word)
	if address, notOne := netip.ParseAddr(word); notOne == nil {
		prefix, err = address.Prefix(address.BitLen())
	}
	if err != nil {
		p.expect(word, "an address such as 192.0.2.1, 192.0.2.0/24 or 2001:db8::1")
	}
	holds := func(b []byte) bool {
		address, _ := netip.AddrFromSlice(b)
		return prefix.Contains(address)
	}
	return func(h *headers) bool { return holds(h.address[from]) || from != to && holds(h.address[to]) }
}

func (p *filterParser) mac(from, to int) test {
	p.needs |= macLayer
	word := p.take()
	mac, err := hex.DecodeString(strings.NewReplacer(":", "", "-", "", ".", "").Replace(word))
	if err != nil || len(mac) != 6 {
		p.expect(word, "an address such as 02:00:5e:00:53:01")
	}
	return func(h *headers) bool { return bytes.Equal(h.mac[from], mac) || bytes.Equal(h.mac[to], mac) }
}
