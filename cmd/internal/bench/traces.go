package main

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
)

// traces times the whole of a replay: the digest of the file, its parsing, and the queue.
func (b *bench) traces() {
	const packets, headers, meanGap = 10_000_000, 42, 1000 // the gap in nanoseconds
	write := func(name string, head []byte, record func(w io.Writer, nanoseconds, size int)) string {
		file, err := os.Create(b.path(name))
		check(err)
		w, random := bufio.NewWriter(file), rand.New(rand.NewPCG(1, 2))
		_, _ = w.Write(head) // Flush reports it
		for i, time := 0, 0; i < packets; i, time = i+1, time+random.IntN(2*meanGap) {
			record(w, time, 64+random.IntN(1450))
		}
		check(w.Flush())
		check(file.Close())
		return file.Name()
	}
	words := func(list ...uint32) (out []byte) {
		for _, word := range list {
			out = binary.LittleEndian.AppendUint32(out, word)
		}
		return out
	}
	capture := write("capture.pcap", words(0xa1b23c4d, 4<<16|2, 0, 0, headers, 1), func(w io.Writer, t, size int) {
		_, _ = w.Write(append(words(uint32(t/1e9), uint32(t%1e9), headers, uint32(size)), make([]byte, headers)...))
	})
	text := write("times.txt", nil, func(w io.Writer, t, _ int) { fmt.Fprintf(w, "%d.%09d\n", t/1e9, t%1e9) })
	header("Replays of ten million packets", "Trace", "Million a second", "Peak MB")
	for _, c := range [][3]string{
		{"pcap, in continuous time", "time = 'continuous'\nqueue.port = { rate = '8 Gb/s', capacity = '100 kB' }", "'" + capture + "'"},
		{"Text, in continuous time", "time = 'continuous'\nqueue.port.capacity = 100", "'" + text + "', values = 'timestamps', load = 0.8"},
		{"Text, in slotted time", "queue.port.capacity = 100", "'" + text + "', values = 'timestamps', load = 0.8"},
	} {
		u := b.quickest(c[1]+"\nsource.a = { kind = 'trace', file = "+c[2]+" }", "", "run")
		line(c[0], figure(packets/u.wall/1e6), fmt.Sprintf("%.0f", u.megabytes))
	}
}
