package trace

import (
	"archive/zip"
	"bufio"
	"bytes"
	"compress/bzip2"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"strings"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/charset"
	"github.com/burstq/burstq/internal/limits"
)

// lines reads a file, unpacked and decoded, line by line.
type lines struct {
	format  *Format
	file    *os.File
	scanner *bufio.Scanner
	number  int // of the last line read, from 1
}

// stat refuses a pipe or a device before opening it could block.
func stat(file string) (fs.FileInfo, error) {
	info, err := os.Stat(file)
	if err == nil && !info.Mode().IsRegular() {
		err = errors.New("it is a folder, a pipe or a device, and a trace is read more than once")
	}
	return info, unreadable(file, err)
}

func unreadable(file string, err error) error {
	var inPath *fs.PathError
	switch {
	case err == nil:
		return nil
	case bad.Is(err):
		return &bad.Input{File: file, Key: "file", Text: err.Error()}
	case errors.As(err, &inPath):
		err = inPath.Err
	case errors.Is(err, io.ErrUnexpectedEOF):
		err = errors.New("it is cut off")
	}
	return &bad.Input{
		File: file,
		Key:  "file",
		Text: "cannot be read: " + err.Error() + "; give the path of a whole text file, plain or packed",
	}
}

func openLines(f *Format) (*lines, error) {
	info, err := stat(f.File)
	if err != nil {
		return nil, err
	}
	file, err := os.Open(f.File)
	if err != nil {
		return nil, unreadable(f.File, err)
	}
	text, err := unpack(file, info.Size())
	if err == nil {
		text, err = charset.NewReader(text)
	}
	if err != nil {
		file.Close()
		return nil, unreadable(f.File, err)
	}
	l := &lines{format: f, file: file, scanner: bufio.NewScanner(text)}
	l.scanner.Buffer(make([]byte, limits.TraceLine), limits.TraceLine)
	l.scanner.Split(splitLines)
	return l, nil
}

const captureCure = "is a packet capture; export it as text first, as with tshark -r FILE -T fields -e frame.time_relative -e frame.len"

// foreign lists the beginnings of files that are taken for traces but are not text.
var foreign = []struct{ magic, text string }{
	{"\xd4\xc3\xb2\xa1", captureCure}, {"\xa1\xb2\xc3\xd4", captureCure},
	{"\x4d\x3c\xb2\xa1", captureCure}, {"\xa1\xb2\x3c\x4d", captureCure}, {"\x0a\x0d\x0d\x0a", captureCure},
	{"\xfd7zXZ", "is packed with xz; unpack it, or pack it with gzip"},
	{"\x28\xb5\x2f\xfd", "is packed with zstd; unpack it, or pack it with gzip"},
	{"\xd0\xcf\x11\xe0", workbookCure},
}

const workbookCure = "is a spreadsheet's workbook; save the sheet as CSV"

// unpack goes by the first bytes, since names mislead.
func unpack(file *os.File, size int64) (io.Reader, error) {
	buffered := bufio.NewReader(file)
	head, _ := buffered.Peek(8) // a shorter file has no such mark, and an error comes again on reading
	begins := func(magic string) bool { return bytes.HasPrefix(head, []byte(magic)) }
	for _, f := range foreign {
		if begins(f.magic) {
			return nil, bad.Key("", f.text)
		}
	}
	switch {
	case begins("\x1f\x8b"):
		return gzip.NewReader(buffered)
	case begins("BZh") && bytes.HasSuffix(head, []byte("1AY&")):
		return bzip2.NewReader(buffered), nil
	case begins("PK\x03\x04"), begins("PK\x05\x06"):
		return unzip(file, size)
	}
	return buffered, nil
}

func unzip(file *os.File, size int64) (io.Reader, error) {
	archive, err := zip.NewReader(file, size)
	if err != nil {
		return nil, err
	}
	var members []*zip.File
	for _, m := range archive.File {
		if m.Name == "[Content_Types].xml" || m.Name == "content.xml" {
			return nil, bad.Key("", workbookCure)
		}
		if !m.FileInfo().IsDir() && !strings.HasPrefix(m.Name, "__MACOSX/") && path.Base(m.Name) != ".DS_Store" {
			members = append(members, m)
		}
	}
	if len(members) != 1 {
		return nil, bad.Key(
			"", fmt.Sprintf("is a zip archive of %d files; unpack it and name the one you want", len(members)),
		)
	}
	return members[0].Open()
}

// splitLines ends a line at \n, \r\n or \r.
func splitLines(data []byte, atEOF bool) (advance int, line []byte, err error) {
	for i, b := range data {
		switch {
		case b > '\r':
		case b == '\n' || b == '\r' && atEOF && i+1 == len(data):
			return i + 1, data[:i], nil
		case b == '\r' && i+1 == len(data):
			return 0, nil, nil
		case b == '\r' && data[i+1] == '\n':
			return i + 2, data[:i], nil
		case b == '\r':
			return i + 1, data[:i], nil
		}
	}
	if atEOF && len(data) > 0 {
		return len(data), data, nil
	}
	return 0, nil, nil
}

// next returns the next line, with any further ones that a field in quotes runs over, or io.EOF.
func (l *lines) next() (string, error) {
	line, err := l.one()
	if err != nil || l.number <= l.format.Skip || !unfinished(line) {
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

func (l *lines) one() (string, error) {
	l.number++
	more := l.scanner.Scan()
	switch err := l.scanner.Err(); {
	case errors.Is(err, bufio.ErrTooLong):
		return "", l.format.fault(
			"file", l.number, "has a line of over %d kB; put each arrival or count on a line of its own",
			limits.TraceLine>>10,
		)
	case err != nil:
		return "", unreadable(l.format.File, err)
	case !more:
		return "", io.EOF
	}
	return l.scanner.Text(), nil
}

func (l *lines) close() error { return l.file.Close() }
