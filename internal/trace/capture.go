package trace

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"math/bits"
	"strings"
)

// The formats are those of the IETF drafts "PCAP Capture File Format" and "PCAP Now Generic (pcapng)".
// They are read here because gopacket's pcapgo cuts a tick of a binary clock to whole nanoseconds,
// which at 2^-30 s or 2^-32 s misplaces packets by much of a second.
const (
	pcapMicro    = 0xa1b2c3d4
	pcapNano     = 0xa1b23c4d
	pcapModified = 0xa1b2cd34 // with 8 more bytes in the header of each record

	sectionBlock    = 0x0a0d0d0a
	interfaceBlock  = 1
	obsoleteBlock   = 2
	simpleBlock     = 3
	statisticsBlock = 5
	packetBlock     = 6
	byteOrderMagic  = 0x1a2b3c4d

	largestBlock  = 512 << 10 // twice what libpcap captures of a packet
	largestFrame  = 1 << 27
	mostInterface = 1 << 16
)

// link is an interface on which packets were captured.
type link struct {
	number    int // from 0, in its section
	name      string
	kind      uint16 // the link type
	perSecond uint64 // ticks of its clock
	offset    int64  // seconds to add to its times
	dropped   uint64 // packets that the capture missed
	chosen    bool
	packets   int // that were selected
}

// frame is a captured packet. Its bytes are valid until the next one is read.
type frame struct {
	link    *link
	time    reading
	length  uint32 // on the wire
	data    []byte
	options []byte
}

// capture reads the frames of a pcap or pcapng file.
type capture struct {
	in *bufio.Reader
	// window is what is unread of the bytes that the reader has lent. It spares two calls for each packet.
	window  []byte
	lent    int
	big     bool    // the byte order
	header  int     // the length of a pcap record's header; 0 for pcapng
	section []*link // the interfaces that packets may name now
	links   []*link // those of all sections
	choose  func(*link) bool
}

// damage is a fault in the structure of a capture.
type damage string

func (d damage) Error() string { return string(d) }

var errUntimed = errors.New("it holds simple packet blocks, which have no times")

// isCapture goes by the first bytes of a file.
func isCapture(head []byte) bool {
	if len(head) < 4 {
		return false
	}
	magic := binary.LittleEndian.Uint32(head)
	return magic == sectionBlock || isPcap(magic) || isPcap(bits.ReverseBytes32(magic))
}

func isPcap(magic uint32) bool {
	return magic == pcapMicro || magic == pcapNano || magic == pcapModified
}

func openCapture(r io.Reader, choose func(*link) bool) (*capture, error) {
	c := &capture{in: bufio.NewReaderSize(r, largestBlock), choose: choose}
	head, err := c.peek(24)
	if err != nil || c.uint32(head) == sectionBlock {
		return c, err
	}
	c.big = !isPcap(c.uint32(head))
	only := &link{kind: uint16(c.uint32(head[20:])), perSecond: 1e6}
	c.header = 16
	switch c.uint32(head) {
	case pcapNano:
		only.perSecond = 1e9
	case pcapModified:
		c.header = 24
	}
	c.add(only)
	_, err = c.take(24)
	return c, err
}

func (c *capture) add(l *link) {
	l.number = len(c.section)
	l.chosen = c.choose(l)
	c.section = append(c.section, l)
	c.links = append(c.links, l)
}

func (c *capture) uint16(b []byte) uint16 {
	if c.big {
		return binary.BigEndian.Uint16(b)
	}
	return binary.LittleEndian.Uint16(b)
}

func (c *capture) uint32(b []byte) uint32 {
	if c.big {
		return binary.BigEndian.Uint32(b)
	}
	return binary.LittleEndian.Uint32(b)
}

func (c *capture) uint64(b []byte) uint64 {
	if c.big {
		return binary.BigEndian.Uint64(b)
	}
	return binary.LittleEndian.Uint64(b)
}

// peek returns the next n bytes; io.EOF if there are none, and io.ErrUnexpectedEOF if there are fewer.
func (c *capture) peek(n int) ([]byte, error) {
	if n <= len(c.window) {
		return c.window[:n], nil
	}
	return c.widen(n)
}

// widen is peek beyond the window, which it makes all that the reader then holds.
func (c *capture) widen(n int) ([]byte, error) {
	c.dropWindow()
	b, err := c.in.Peek(n)
	if err != nil && len(b) > 0 && errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	c.lent = c.in.Buffered()
	c.window, _ = c.in.Peek(c.lent) // they are there
	return b, err
}

// dropWindow brings the reader up to the place that has been reached.
func (c *capture) dropWindow() {
	_, _ = c.in.Discard(c.lent - len(c.window)) // they are there
	c.window, c.lent = nil, 0
}

// take is peek, and moves on.
func (c *capture) take(n int) ([]byte, error) {
	b, err := c.peek(n)
	if err == nil {
		c.window = c.window[n:]
	}
	return b, err
}

// next reads a frame, or returns io.EOF.
func (c *capture) next(f *frame) error {
	if c.header > 0 {
		return c.record(f)
	}
	for {
		kind, body, err := c.block()
		switch {
		case err != nil:
		case kind == packetBlock || kind == obsoleteBlock:
			return c.packet(f, kind, body)
		case kind == sectionBlock:
			err = c.beginSection(body)
		case kind == interfaceBlock:
			err = c.describeLink(body)
		case kind == statisticsBlock:
			c.countDrops(body)
		case kind == simpleBlock:
			err = errUntimed
		}
		if err != nil {
			return err
		}
	}
}

// record reads a packet of a pcap file. It spells out peek and take, whose calls show in the time of a replay.
func (c *capture) record(f *frame) error {
	if len(c.window) < c.header {
		if _, err := c.widen(c.header); err != nil {
			return err
		}
	}
	b := c.window
	f.link, f.length = c.section[0], c.uint32(b[12:])
	ticks, kept := c.uint32(b[4:]), c.uint32(b[8:])
	if kept > largestBlock-24 || uint64(ticks) > f.link.perSecond {
		return damage("a packet's header makes no sense")
	}
	f.time = reading{whole: int64(c.uint32(b)), rest: float64(ticks) / float64(f.link.perSecond), kind: dated}
	end := c.header + int(kept)
	if len(c.window) < end {
		if _, err := c.widen(end); err != nil {
			return err
		}
	}
	f.data, c.window = c.window[c.header:end], c.window[end:]
	return nil
}

// block reads a block of a pcapng file. It steps over the body of a kind that says nothing of packets.
func (c *capture) block() (kind uint32, body []byte, err error) {
	b, err := c.peek(12)
	if err != nil {
		return 0, nil, err
	}
	kind = c.uint32(b)
	if kind == sectionBlock {
		c.big = binary.BigEndian.Uint32(b[8:]) == byteOrderMagic
		if c.uint32(b[8:]) != byteOrderMagic {
			return 0, nil, damage("a section has no byte order")
		}
	}
	length := c.uint32(b[4:])
	read := kind == sectionBlock || kind >= interfaceBlock && kind <= packetBlock && kind != 4 // 4 holds host names
	if length < 12 || length%4 != 0 || length > math.MaxInt32 || read && length > largestBlock {
		return 0, nil, damage("a block's length makes no sense")
	}
	rest := int(length)
	if !read {
		c.dropWindow()
		_, err = c.in.Discard(rest - 4)
		rest = 4
	}
	if err == nil {
		b, err = c.take(rest)
	}
	switch {
	case err != nil && errors.Is(err, io.EOF):
		return 0, nil, io.ErrUnexpectedEOF
	case err != nil:
		return 0, nil, err
	case c.uint32(b[rest-4:]) != length:
		return 0, nil, damage("the two lengths of a block differ")
	case read:
		body = b[8 : rest-4]
	}
	return kind, body, nil
}

func (c *capture) beginSection(body []byte) error {
	if len(body) < 16 || c.uint16(body[4:]) != 1 {
		return damage("a section is not of pcapng version 1")
	}
	c.section = nil
	return nil
}

// option returns the value of the first option with this code, or nil.
func (c *capture) option(options []byte, code uint16) []byte {
	for len(options) >= 4 && c.uint16(options) != 0 {
		length := int(c.uint16(options[2:]))
		if 4+length > len(options) {
			break
		}
		if c.uint16(options) == code {
			return options[4 : 4+length]
		}
		options = options[min(4+(length+3)&^3, len(options)):]
	}
	return nil
}

func (c *capture) describeLink(body []byte) error {
	const name, resolution, offset = 2, 9, 14 // the codes of options
	if len(body) < 8 || len(c.links) == mostInterface {
		return damage("the description of an interface makes no sense")
	}
	l := &link{kind: c.uint16(body), perSecond: 1e6}
	l.name = fmt.Sprintf("%.100s", strings.TrimRight(string(c.option(body[8:], name)), "\x00"))
	if b := c.option(body[8:], resolution); len(b) == 1 {
		switch power := b[0] & 0x7f; {
		case b[0] >= 0x80 && power < 64:
			l.perSecond = 1 << power
		case b[0] <= 19:
			l.perSecond = uint64(math.Pow10(int(power)))
		default:
			return damage("an interface's resolution of time makes no sense")
		}
	}
	if b := c.option(body[8:], offset); len(b) == 8 {
		l.offset = int64(c.uint64(b))
	}
	c.add(l)
	return nil
}

// countDrops reads an interface's counters, which run from the start of the capture.
func (c *capture) countDrops(body []byte) {
	const byInterface, bySystem = 5, 7 // the codes of options
	if len(body) < 12 || c.uint32(body) >= uint32(len(c.section)) {
		return
	}
	l := c.section[c.uint32(body)]
	l.dropped = 0
	for _, code := range []uint16{byInterface, bySystem} {
		if b := c.option(body[12:], code); len(b) == 8 {
			l.dropped += c.uint64(b)
		}
	}
}

func (c *capture) packet(f *frame, kind uint32, body []byte) error {
	if len(body) < 20 || c.uint32(body[12:]) > uint32(len(body)-20) {
		return damage("a packet is longer than its block")
	}
	number := c.uint32(body)
	if kind == obsoleteBlock {
		number = uint32(c.uint16(body))
	}
	if number >= uint32(len(c.section)) {
		return damage("a packet names an interface that is not described")
	}
	l := c.section[number]
	ticks := uint64(c.uint32(body[4:]))<<32 | uint64(c.uint32(body[8:]))
	seconds, rest := ticks/l.perSecond, ticks%l.perSecond
	f.time = reading{whole: int64(seconds) + l.offset, rest: float64(rest) / float64(l.perSecond), kind: dated}
	kept := int(c.uint32(body[12:]))
	f.link, f.length = l, c.uint32(body[16:])
	f.data, f.options = body[20:20+kept], body[20+(kept+3)&^3:]
	return nil
}

// direction returns what the flags of a packet's block say of its way.
func (c *capture) direction(f *frame) direction {
	const flags = 2 // the code of the option
	if b := c.option(f.options, flags); len(b) == 4 && c.uint32(b)&3 != 3 {
		return direction(c.uint32(b) & 3)
	}
	return unknownWay
}
