// Package charset turns text, as people save it, into UTF-8.
package charset

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/burstq/burstq/internal/bad"
)

// Decode returns a whole file as UTF-8 with \n at the ends of its lines. If the
// file does not show its encoding, guessed names the code page that was assumed.
func Decode(raw []byte) (text, guessed string, err error) {
	enc, guessed, err := detect(raw)
	if err != nil {
		return "", "", err
	}
	if raw, err = enc.NewDecoder().Bytes(raw); err != nil {
		return "", "", bad.Key("", "cannot be decoded; save it as UTF-8")
	}
	return strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n").Replace(string(raw)), guessed, nil
}

// NewReader decodes a stream, whose encoding it takes from the beginning. It leaves the ends of lines alone.
func NewReader(r io.Reader) (io.Reader, error) {
	const looked = 64 << 10
	buffered := bufio.NewReaderSize(r, looked)
	head, err := buffered.Peek(looked)
	if err == nil { // do not judge by a character that is cut in two
		head = head[:max(bytes.LastIndexAny(head, "\r\n")&^3, looked/2)]
		for range utf8.UTFMax - 1 {
			if last, size := utf8.DecodeLastRune(head); last == utf8.RuneError && size == 1 {
				head = head[:len(head)-1]
			}
		}
	} else if !errors.Is(err, io.EOF) {
		return nil, err
	}
	enc, _, err := detect(head)
	if err != nil {
		return nil, err
	}
	if enc == encoding.Nop {
		return buffered, nil
	}
	return enc.NewDecoder().Reader(buffered), nil
}

// marked lists the byte-order marks, longer ones first.
var marked = []struct {
	mark string
	enc  encoding.Encoding
}{
	{"\xff\xfe\x00\x00", utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)},
	{"\x00\x00\xfe\xff", utf32.UTF32(utf32.BigEndian, utf32.UseBOM)},
	{"\xef\xbb\xbf", unicode.UTF8BOM},
	{"\xff\xfe", unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)},
	{"\xfe\xff", unicode.UTF16(unicode.BigEndian, unicode.UseBOM)},
}

// declaration is a comment such as "# coding: windows-1251" in the first two lines.
var declaration = regexp.MustCompile(`\A(?:.*\n)?[ \t]*#.*coding[:=][ \t]*([-\w]+)`)

func detect(head []byte) (enc encoding.Encoding, guessed string, err error) {
	for _, m := range marked {
		if bytes.HasPrefix(head, []byte(m.mark)) {
			return m.enc, "", nil
		}
	}
	if bytes.IndexByte(head, 0) >= 0 {
		enc, err = unmarkedUTF16(head)
		return enc, "", err
	}
	if utf8.Valid(head) {
		return encoding.Nop, "", nil
	}
	if mostlyUTF8(head) {
		return unicode.UTF8, "", nil
	}
	if m := declaration.FindSubmatch(head[:min(len(head), 1024)]); m != nil {
		if enc, err = htmlindex.Get(string(m[1])); err != nil {
			return nil, "", bad.Key(
				"",
				"declares the unknown encoding "+strconv.Quote(
					string(m[1]),
				)+"; name one such as windows-1252, or save it as UTF-8",
			)
		}
		return enc, "", nil
	}
	guessed = likeliest(head)
	enc, err = htmlindex.Get(guessed)
	return enc, guessed, err
}

// mostlyUTF8 holds for UTF-8 with a few stray bytes. Text in a code page forms
// characters of UTF-8 by chance only, and far less often than it fails to.
func mostlyUTF8(text []byte) bool {
	lead := 0
	for len(text) > 0 {
		r, size := utf8.DecodeRune(text)
		text = text[size:]
		if size > 1 {
			lead++
		} else if r == utf8.RuneError {
			lead -= 3
		}
	}
	return lead > 0
}

// unmarkedUTF16 knows UTF-16 by the zero byte beside each ASCII character.
func unmarkedUTF16(head []byte) (encoding.Encoding, error) {
	var zeros [2]int
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch often := len(head) / 10; {
	case zeros[1] > often && zeros[0] <= zeros[1]/8:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), nil
	case zeros[0] > often && zeros[1] <= zeros[0]/8:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), nil
	}
	return nil, bad.Key("", "holds zero bytes, so it is not text; save it as plain text")
}
