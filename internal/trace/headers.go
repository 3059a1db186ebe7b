package trace

import (
	"encoding/binary"
	"fmt"
	"net/netip"
	"strings"
)

// layer is a set of the parts of a packet that a filter or a class may depend on.
type layer uint8

const (
	macLayer layer = 1 << iota
	tagLayer
	networkLayer
	protocolLayer
	portLayer
	wayLayer
	indexLayer
)

// direction has the values of pcapng's flags.
type direction uint8

const (
	unknownWay direction = iota
	inbound
	outbound
)

// EtherTypes, and numbers of IP protocols.
const (
	etherIPv4, etherARP, etherIPv6 = 0x0800, 0x0806, 0x86dd
	etherMPLS, etherPPPoE          = 0x8847, 0x8864

	protoTCP, protoUDP, protoSCTP = 6, 17, 132
)

var protocols = map[string]int{
	"icmp": 1, "igmp": 2, "tcp": protoTCP, "udp": protoUDP, "gre": 47, "esp": 50, "icmp6": 58, "sctp": protoSCTP,
}

// headers is what the outermost headers of a packet say. Each pair is the source and the destination.
type headers struct {
	unknown   layer // what was not captured
	way       direction
	index     uint32 // of the interface, in Linux
	tags      int
	tag       [2]uint16 // the control information of the outer VLAN tags
	etherType uint16
	dscp      int // -1 without IP
	protocol  int // likewise
	hasPorts  bool
	port      [2]uint16
	mac       [2][]byte
	address   [2][]byte
}

func be16(b []byte) uint16 { return binary.BigEndian.Uint16(b) }

// read takes a frame apart, and reports whether it knows the link type. The types are those of tcpdump.org's list.
func (h *headers) read(kind uint16, b []byte) bool {
	const null, ethernet, raw, loop, cooked, rawIPv4, rawIPv6, cooked2 = 0, 1, 101, 108, 113, 228, 229, 276
	const rawOld, rawOpenBSD = 12, 14
	*h = headers{unknown: ^layer(0), dscp: -1, protocol: -1}
	switch kind {
	case ethernet:
		if len(b) >= 14 {
			h.mac = [2][]byte{b[6:12], b[:6]}
			h.unknown &^= macLayer
			h.tagged(be16(b[12:]), b[14:])
		}
	case cooked:
		if len(b) >= 16 {
			h.cookedWay(b[1])
			h.tagged(be16(b[14:]), b[16:])
		}
	case cooked2:
		if len(b) >= 20 {
			h.cookedWay(b[10])
			h.index = binary.BigEndian.Uint32(b[4:])
			h.unknown &^= indexLayer
			h.tagged(be16(b), b[20:])
		}
	case null, loop:
		h.bareIP(b[min(4, len(b)):])
	case raw, rawOld, rawOpenBSD, rawIPv4, rawIPv6:
		h.bareIP(b)
	default:
		return false
	}
	return true
}

func (h *headers) cookedWay(packetType byte) {
	const outgoing = 4
	h.way = inbound
	if packetType == outgoing {
		h.way = outbound
	}
	h.unknown &^= wayLayer
}

// tagged reads what follows an EtherType: VLAN tags, MPLS labels or PPPoE, and then the network's header.
func (h *headers) tagged(etherType uint16, b []byte) {
	for etherType == 0x8100 || etherType == 0x88a8 || etherType == 0x9100 {
		if len(b) < 4 {
			return
		}
		if h.tags < len(h.tag) {
			h.tag[h.tags] = be16(b)
			h.tags++
		}
		etherType, b = be16(b[2:]), b[4:]
	}
	h.unknown &^= tagLayer
	switch etherType {
	case etherMPLS:
		for len(b) >= 4 && b[2]&1 == 0 { // not the bottom of the stack
			b = b[4:]
		}
		h.bareIP(b[min(4, len(b)):])
	case etherPPPoE:
		if len(b) >= 8 {
			h.network(pppTypes[be16(b[6:])], b[8:])
		}
	default:
		h.network(etherType, b)
	}
}

var pppTypes = map[uint16]uint16{0x21: etherIPv4, 0x57: etherIPv6}

func (h *headers) bareIP(b []byte) {
	h.unknown &^= tagLayer
	if len(b) > 0 {
		h.network([16]uint16{4: etherIPv4, 6: etherIPv6}[b[0]>>4], b)
	}
}

func (h *headers) network(etherType uint16, b []byte) {
	h.etherType = etherType
	switch etherType {
	case etherIPv4:
		if len(b) < 20 {
			return
		}
		h.dscp = int(b[1] >> 2)
		h.address = [2][]byte{b[12:16], b[16:20]}
		h.unknown &^= networkLayer
		length := int(b[0]&15) * 4
		if length < 20 || be16(b[6:])&0x1fff != 0 { // only the first fragment has the ports
			length = len(b)
		}
		h.transport(b[9], b[min(length, len(b)):])
	case etherIPv6:
		if len(b) < 40 {
			return
		}
		h.dscp = int(be16(b) >> 6 & 63)
		h.address = [2][]byte{b[8:24], b[24:40]}
		h.unknown &^= networkLayer
		h.extensions(b[6], b[40:])
	default:
		if etherType == etherARP && len(b) >= 28 && be16(b[2:]) == etherIPv4 {
			h.address = [2][]byte{b[14:18], b[24:28]}
		}
		h.unknown &^= networkLayer | protocolLayer | portLayer
	}
}

// extensions steps over the extension headers of IPv6.
func (h *headers) extensions(next byte, b []byte) {
	const hopByHop, routing, fragment, destination = 0, 43, 44, 60
	for next == hopByHop || next == routing || next == fragment || next == destination {
		if len(b) < 8 {
			return
		}
		length := 8 + 8*int(b[1])
		if next == fragment && be16(b[2:])>>3 != 0 {
			length = len(b)
		}
		next, b = b[0], b[min(length, len(b)):]
	}
	h.transport(next, b)
}

func (h *headers) transport(protocol byte, b []byte) {
	h.protocol = int(protocol)
	h.unknown &^= protocolLayer
	if protocol == protoTCP || protocol == protoUDP || protocol == protoSCTP {
		if len(b) < 4 {
			return
		}
		h.hasPorts = true
		h.port = [2]uint16{be16(b), be16(b[2:])}
	}
	h.unknown &^= portLayer
}

// fiveTuple is the flow of a packet. One without IP has MAC addresses in its place.
type fiveTuple struct {
	end      [2]netip.AddrPort
	mac      [2][6]byte
	protocol int
	hasPorts bool
}

func (h *headers) flow() fiveTuple {
	t := fiveTuple{protocol: h.protocol, hasPorts: h.hasPorts}
	for i := range t.end {
		address, isIP := netip.AddrFromSlice(h.address[i])
		t.end[i] = netip.AddrPortFrom(address, h.port[i])
		if !isIP {
			copy(t.mac[i][:], h.mac[i])
		}
	}
	return t
}

// String returns a text such as "udp 192.0.2.1:5000 > 192.0.2.2:53".
func (t fiveTuple) String() string {
	protocol := "other"
	if t.protocol >= 0 {
		protocol = fmt.Sprint("proto ", t.protocol)
	}
	for name, number := range protocols {
		if number == t.protocol {
			protocol = name
		}
	}
	switch {
	case t.hasPorts:
		return fmt.Sprint(protocol, " ", t.end[0], " > ", t.end[1])
	case t.end[0].IsValid():
		return fmt.Sprint(protocol, " ", t.end[0].Addr(), " > ", t.end[1].Addr())
	}
	mac := func(i int) string { return strings.ReplaceAll(fmt.Sprintf("% x", t.mac[i]), " ", ":") }
	return fmt.Sprint(protocol, " ", mac(0), " > ", mac(1))
}
