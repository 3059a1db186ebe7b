package scenarios

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"io"
	"os"
	"path/filepath"
	"slices"
	"sync"

	"github.com/burstq/burstq/internal/atomicfile"
	"github.com/burstq/burstq/internal/stream"
)

// sampleName stands, as the file of a trace, for the capture that comes with burstq.
const sampleName = "example:uplink.pcap"

// sampleFile returns the path of that capture, which it keeps in the user's cache.
var sampleFile = sync.OnceValues(func() (string, error) {
	dir, err := os.UserCacheDir()
	if err == nil {
		dir = filepath.Join(dir, "burstq")
		err = os.MkdirAll(dir, 0o750)
	}
	if err != nil || atomicfile.Check(filepath.Join(dir, "uplink.pcap")) != nil {
		if dir, err = os.MkdirTemp("", "burstq-example-"); err != nil {
			return "", err
		}
	}
	path, capture := filepath.Join(dir, "uplink.pcap"), sampleCapture()
	if held, _ := os.ReadFile(path); bytes.Equal(held, capture) {
		return path, nil
	}
	return path, atomicfile.Write(path, func(w io.Writer) error { _, err := w.Write(capture); return err })
})

// samplePacket is a UDP packet from 192.0.2.host to 198.51.100.7.
type samplePacket struct {
	nanoseconds, size int
	host              byte
}

// sampleCapture makes up 200 ms of a fast link: steady small traffic, a video frame every 20 ms,
// and now and then the answers of some storage servers at once. Packets are cut to their headers.
func sampleCapture() []byte {
	const duration, millisecond, gapInBurst = 200_000_000, 1_000_000, 4800
	random := stream.Named(1, sampleName).Replication(0)
	var packets []samplePacket
	burst := func(at, count int, host byte) {
		for i := range count {
			packets = append(packets, samplePacket{at + i*gapInBurst, 1514, host})
		}
	}
	for at := 0; at < duration; at += random.Below(40_000) {
		packets = append(packets, samplePacket{at, 64 + random.Below(1000), byte(100 + random.Below(20))})
	}
	for at := 3 * millisecond; at < duration; at += 20 * millisecond {
		burst(at, 30+random.Below(40), 10)
	}
	for at := 11 * millisecond; at < duration; at += 15*millisecond + random.Below(30*millisecond) {
		for server := range 1 + random.Below(4) {
			burst(at+random.Below(100_000), 20+random.Below(30), byte(21+server))
		}
	}
	slices.SortStableFunc(packets, func(a, b samplePacket) int { return cmp.Compare(a.nanoseconds, b.nanoseconds) })
	const nanosecondMagic, version, headers, ethernet, since1970 = 0xa1b23c4d - 1<<32, 4<<16 | 2, 42, 1, 1_700_000_000
	file := appendWords(nil, nanosecondMagic, version, 0, 0, headers, ethernet)
	for _, p := range packets {
		file = append(appendWords(file, since1970, p.nanoseconds, headers, p.size), p.headers()...)
	}
	return file
}

func appendWords(b []byte, words ...int) []byte {
	for _, word := range words {
		b = binary.LittleEndian.AppendUint32(b, uint32(word))
	}
	return b
}

// headers returns those of Ethernet, IPv4 and UDP, without checksums.
func (p samplePacket) headers() []byte {
	const beforeIP, beforeUDP = 14, 34
	b := []byte{2, 0, 0, 0, 0, 7, 2, 0, 0, 0, 0, p.host, 8, 0, 0x45, 0}
	b = binary.BigEndian.AppendUint16(b, uint16(p.size-beforeIP))
	b = append(b, 0, 0, 0, 0, 64, 17, 0, 0, 192, 0, 2, p.host, 198, 51, 100, 7)
	for _, field := range []int{40000 + int(p.host), 9000, p.size - beforeUDP, 0} {
		b = binary.BigEndian.AppendUint16(b, uint16(field))
	}
	return b
}
