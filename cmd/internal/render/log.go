package render

import (
	"context"
	"encoding/csv"
	"io"
	"strconv"

	"github.com/burstq/burstq/sim"
)

// Log writes a line of CSV for each visit to a queue that begins from a time on, as the visit ends.
func Log(ctx context.Context, w io.Writer, path *sim.SamplePath, from float64) error {
	out := csv.NewWriter(w)
	line := []string{"packet", "source", "class", "size", "queue", "copy", "arrived", "left", "delay", "fate"}
	if path.Flows {
		line = append(line, "flow")
	}
	_ = out.Write(line) // Error reports it
	// More digits would show the grain of the clock.
	time := func(t float64) string { return strconv.FormatFloat(t, 'g', 13, 64) }
	err := path.Follow(ctx, func(e *sim.Event) error {
		if e.Fate == sim.Arrived || e.Since < from {
			return nil
		}
		delay := ""
		if e.Fate == sim.Served {
			delay = strconv.FormatFloat(e.Time-e.Since, 'g', 9, 64)
		}
		line = append(line[:0],
			strconv.FormatInt(e.Packet, 10), inert(e.Source), inert(e.Class), exactly(&e.Size), inert(e.Queue),
			strconv.Itoa(e.Copy+1), time(e.Since), time(e.Time), delay, string(e.Fate))
		if path.Flows {
			line = append(line, inert(e.Flow))
		}
		return out.Write(line)
	})
	out.Flush()
	if err != nil {
		return err
	}
	return out.Error()
}
