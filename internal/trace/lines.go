package trace

import (
	"bytes"
	"errors"
	"io"
	"strings"

	"github.com/burstq/burstq/internal/charset"
	"github.com/burstq/burstq/internal/limits"
)

// lines reads a file, unpacked and decoded, line by line. It makes one string of
// each block and cuts the lines from that, so a line that is kept should be cloned.
type lines struct {
	*input
	format *Format
	text   io.Reader
	number int // of the last line read, from 1

	buffer      []byte
	block       string // what is not yet read, with \n for every end of a line
	quotes      bool   // the block has some
	afterReturn bool   // the block ended with \r, to which a \n may belong
	err         error  // that ended the last block
}

func openLines(f *Format) (*lines, error) {
	in, err := openInput(f.File)
	if err != nil {
		return nil, err
	}
	text, err := charset.NewReader(in)
	if err != nil {
		in.close()
		return nil, unreadable(f.File, err)
	}
	return &lines{input: in, format: f, text: text, buffer: make([]byte, 2*limits.TraceLine)}, nil
}

// one returns the next line, or io.EOF.
func (l *lines) one() (string, error) {
	l.number++
	for {
		end := strings.IndexByte(l.block, '\n')
		switch {
		case end >= 0 && end < limits.TraceLine:
			line := l.block[:end]
			l.block = l.block[end+1:]
			return line, nil
		case len(l.block) >= limits.TraceLine:
			return "", l.format.fault(
				"file", l.number, "has a line of over %d kB; put each arrival or count on a line of its own",
				limits.TraceLine>>10,
			)
		case l.err == nil:
			l.fill()
		case !errors.Is(l.err, io.EOF):
			return "", unreadable(l.format.File, l.err)
		case l.block == "":
			return "", io.EOF
		default:
			l.block += "\n"
		}
	}
}

// fill adds to the unfinished line that is left of the block.
func (l *lines) fill() {
	kept := copy(l.buffer, l.block)
	var n int
	n, l.err = l.text.Read(l.buffer[kept:])
	n = l.endLines(l.buffer[kept : kept+n])
	l.block = string(l.buffer[:kept+n])
	l.quotes = strings.IndexByte(l.block, '"') >= 0
}

// endLines turns \r\n and \r into \n, in place, and returns the new length.
func (l *lines) endLines(text []byte) (n int) {
	for rest := text; len(rest) > 0; {
		if l.afterReturn && rest[0] == '\n' {
			rest = rest[1:]
		}
		end := bytes.IndexByte(rest, '\r')
		if l.afterReturn = end >= 0; !l.afterReturn {
			return n + copy(text[n:], rest)
		}
		rest[end] = '\n'
		n += copy(text[n:], rest[:end+1])
		rest = rest[end+1:]
	}
	return n
}

// row returns the next line, with any further ones that a field in quotes runs over, or io.EOF.
func (l *lines) row() (string, error) {
	line, err := l.one()
	if err != nil || !l.quotes || l.number <= l.format.Skip || !unfinished(line) {
		return line, err
	}
	const longest = 100 // lines
	first := l.number
	for err == nil && l.number < first+longest {
		var more string
		if more, err = l.one(); strings.Count(more, `"`)%2 == 1 {
			return line + " " + more, nil
		}
		line += " " + more
	}
	return "", l.format.fault("file", first, "opens a quote and does not close it; add the closing quote")
}
