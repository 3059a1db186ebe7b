package charset

import (
	"bytes"
	"io"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

func encode(t *testing.T, enc encoding.Encoding, text string) []byte {
	t.Helper()
	raw, err := enc.NewEncoder().Bytes([]byte(text))
	if err != nil {
		t.Fatal(text, err)
	}
	return raw
}

func TestUnicodeNeedsNoGuess(t *testing.T) {
	text := strings.Repeat("[source.\"видео 映像 😀\"]\nload = 0.75\n", 3000) // longer than a stream's first look
	for name, enc := range map[string]encoding.Encoding{
		"UTF-8": encoding.Nop, "UTF-8, marked": unicode.UTF8BOM,
		"UTF-16LE": unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), "UTF-16LE, marked": unicode.UTF16(unicode.LittleEndian, unicode.UseBOM),
		"UTF-16BE": unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), "UTF-16BE, marked": unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		"UTF-32LE, marked": utf32.UTF32(utf32.LittleEndian, utf32.UseBOM),
	} {
		for _, end := range []string{"\n", "\r\n", "\r"} {
			if got, guessed, err := Decode(encode(t, enc, strings.ReplaceAll(text, "\n", end))); got != text || guessed != "" || err != nil {
				t.Errorf("%s, %q: guessed %q, %v", name, end, guessed, err)
			}
		}
		r, err := NewReader(bytes.NewReader(encode(t, enc, text)))
		if err != nil {
			t.Fatal(name, err)
		}
		if got, err := io.ReadAll(r); string(got) != text || err != nil {
			t.Errorf("%s as a stream: %v", name, err)
		}
	}
}

func TestCodePagesAreToldApart(t *testing.T) {
	for page, names := range map[string][]string{
		"windows-1252": {"vidéo", "Größe", "señal", "élevé à côté", "høj", "informação", "città", "é", "5 µs – “quoted”"},
		"windows-1250": {"źródło", "vysoká přednost", "łącze"},
		"windows-1254": {"düşük ağırlık"},
		"windows-1251": {"видео", "Высокий приоритет", "порт", "очередь", "данные"},
		"windows-1253": {"βίντεο", "Υψηλή προτεραιότητα"},
		"windows-1255": {"עדיפות גבוהה"},
		"windows-1256": {"أولوية عالية"},
		"shift_jis":    {"映像", "ビデオと音声"},
		"gbk":          {"视频", "高优先级"},
		"euc-kr":       {"비디오", "높은 우선순위"},
		"big5":         {"高優先權的視訊"},
	} {
		enc, _ := htmlindex.Get(page)
		for _, name := range names {
			text := "[source.\"" + name + "\"]\nload = 0.5\n"
			if got, guessed, err := Decode(encode(t, enc, text)); got != text || guessed == "" || err != nil {
				t.Errorf("%s in %s was read as %s: %q, %v", name, page, guessed, got, err)
			}
		}
	}
}

func TestADeclarationSettlesTheCodePage(t *testing.T) {
	enc, _ := htmlindex.Get("koi8-r")
	text := "# coding: koi8-r\nname = \"порт\"\n"
	if got, guessed, err := Decode(encode(t, enc, text)); got != text || guessed != "" || err != nil {
		t.Errorf("got %q, guessed %q, %v", got, guessed, err)
	}
	if _, _, err := Decode([]byte("# coding: klingon\n\xe9")); err == nil {
		t.Error("an unknown encoding passed")
	}
}

func TestAStrayByteLeavesUTF8Alone(t *testing.T) {
	if got, _, _ := Decode([]byte("# \xff\nélevé vidéo à")); got != "# \ufffd\nélevé vidéo à" {
		t.Errorf("got %q", got)
	}
}

func TestBinaryIsRefused(t *testing.T) {
	if _, _, err := Decode([]byte("\x7fELF\x02\x01\x01\x00\x00\x00\x00\x00")); err == nil {
		t.Error("a program passed for text")
	}
}
