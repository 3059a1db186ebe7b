package trace

import (
	"archive/zip"
	"bufio"
	"bytes"
	"compress/bzip2"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"strings"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"github.com/burstq/burstq/internal/bad"
)

// input is a file, unpacked.
type input struct {
	*bufio.Reader
	file    *os.File
	zstd    []*zstd.Decoder
	capture bool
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
		Text: "cannot be read: " + err.Error() + "; give the path of a whole capture or text file, plain or packed",
	}
}

// openInput goes by the first bytes, since names mislead.
func openInput(name string) (*input, error) {
	info, err := stat(name)
	if err != nil {
		return nil, err
	}
	file, err := os.Open(name)
	if err != nil {
		return nil, unreadable(name, err)
	}
	in := &input{Reader: bufio.NewReader(file), file: file}
	if err := in.unpack(info.Size()); err != nil {
		in.close()
		return nil, unreadable(name, err)
	}
	return in, nil
}

// unpack takes off one packing after another, and then tells what is inside.
func (in *input) unpack(size int64) error {
	const mostPackings, largestWindow = 4, 1 << 27 // the latter as in zstd itself
	for packings := range mostPackings {
		head, err := in.Peek(1024)
		if err != nil && !errors.Is(err, io.EOF) {
			if len(head) < 24 || !isCapture(head) {
				return err
			}
			// Peek has taken the error, which belongs after these bytes.
			in.Reader = bufio.NewReader(io.MultiReader(bytes.NewReader(head), failing{err}))
		}
		begins := func(magic string) bool { return bytes.HasPrefix(head, []byte(magic)) }
		var inner io.Reader
		switch {
		case begins("\x1f\x8b"):
			inner, err = gzip.NewReader(in.Reader)
		case begins("\x28\xb5\x2f\xfd"), begins("\x50\x2a\x4d\x18"): // pzstd begins with a frame to skip
			var decoder *zstd.Decoder
			decoder, err = zstd.NewReader(in.Reader, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(largestWindow))
			if err == nil {
				inner, in.zstd = decoder, append(in.zstd, decoder)
			}
		case begins("BZh") && bytes.HasPrefix(head[min(4, len(head)):], []byte("1AY&")):
			inner, err = bzip2.NewReader(in.Reader), nil
		case packings == 0 && (begins("PK\x03\x04") || begins("PK\x05\x06")):
			inner, err = unzip(in.file, size)
		case isCapture(head):
			in.capture = true
			return nil
		default:
			return refuseBinary(head)
		}
		if err != nil {
			return err
		}
		in.Reader = bufio.NewReader(inner)
	}
	return bad.Key("", "is packed many times over; unpack it")
}

type failing struct{ err error }

func (f failing) Read([]byte) (int, error) { return 0, f.err }

func (in *input) close() error {
	for _, decoder := range in.zstd {
		decoder.Close()
	}
	return in.file.Close()
}

var captures memo[string, bool]

// IsCapture reports whether a file is a packet capture, plain or packed.
func IsCapture(file string) (bool, error) {
	return captures.get(file, file, func() (bool, error) {
		in, err := openInput(file)
		if err != nil {
			return false, err
		}
		defer in.close()
		return in.capture, nil
	})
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
