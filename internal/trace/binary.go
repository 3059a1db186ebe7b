package trace

import (
	"bytes"
	"encoding/binary"
	"math"
	"slices"

	"github.com/burstq/burstq/internal/bad"
)

const (
	repackCure   = "; unpack it, or pack it with gzip or zstd"
	convertCure  = "; convert it, as with editcap -F pcapng FILE NEW"
	exportCure   = "; export its columns as CSV"
	wrongCure    = "; give a packet capture or a text file"
	workbookCure = "is a spreadsheet's workbook; save the sheet as CSV"
)

// foreign lists the marks of files that cannot be read, with their places.
var foreign = []struct {
	at          int
	magic, text string
}{
	{0, "\xfd7zXZ", "is packed with xz" + repackCure},
	{0, "\x04\x22\x4d\x18", "is packed with lz4" + repackCure},
	{0, "\x1f\x9d", "is packed with compress" + repackCure},
	{0, "7z\xbc\xaf\x27\x1c", "is a 7-Zip archive" + repackCure},
	{0, "Rar!\x1a", "is a RAR archive" + repackCure},
	{257, "ustar\x00", "is a tar archive; unpack it and name the file you want"},
	{257, "ustar  \x00", "is a tar archive; unpack it and name the file you want"},
	{0, "snoop\x00", "is a capture of snoop" + convertCure},
	{0, "GMBU\x00", "is a capture of Network Monitor" + convertCure},
	{0, "GMBU\x01", "is a capture of Network Monitor" + convertCure},
	{0, "XCP\x00", "is a capture of NetXRay or Sniffer" + convertCure},
	{0, "\xd0\xcf\x11\xe0", workbookCure},
	{0, "PAR1\x15", "is a Parquet file" + exportCure},
	{0, "ARROW1\x00", "is an Arrow file" + exportCure},
	{0, "\x89HDF", "is an HDF5 file" + exportCure},
	{0, "\x93NUMPY", "is a NumPy array; save it with numpy.savetxt"},
	{0, "MATLAB 5.0 MAT", "is a MATLAB file" + exportCure},
	{0, "MATLAB 7.3 MAT", "is a MATLAB file" + exportCure},
	{0, "SQLite format 3\x00", "is an SQLite database" + exportCure},
	{0, "\x80\x04\x95", "is a Python pickle" + exportCure},
	{0, "\x80\x05\x95", "is a Python pickle" + exportCure},
	{0, "%PDF-", "is a PDF document" + wrongCure},
	{0, "\x89PNG", "is a PNG image" + wrongCure},
	{0, "\xff\xd8\xff", "is a JPEG image" + wrongCure},
	{0, "GIF89a", "is a GIF image" + wrongCure},
	{4, "ftyp", "is an MP4 video; list its frames, as with ffprobe -show_entries packet=pts_time,size -of csv"},
	{0, "\x7fELF", "is a program" + wrongCure},
	{0, "MZ\x90\x00", "is a program" + wrongCure},
}

// refuseBinary names a file that is neither text nor a capture, from its first bytes.
func refuseBinary(head []byte) error {
	for _, f := range foreign {
		if bytes.HasPrefix(head[min(f.at, len(head)):], []byte(f.magic)) {
			return bad.Key("", f.text)
		}
	}
	if holdsControls(head) {
		return bad.Key("", "is a binary file of no known kind, and not text"+wrongCure)
	}
	return nil
}

// holdsControls reports whether text would be full of control characters, in bytes and in UTF-16 alike.
func holdsControls(head []byte) bool {
	marks := []string{"\xff\xfe", "\xfe\xff", "\x00\x00\xfe\xff"}
	if slices.ContainsFunc(marks, func(mark string) bool { return bytes.HasPrefix(head, []byte(mark)) }) {
		return false
	}
	control := func(c uint16) int {
		if c < ' ' && (c < '\t' || c > '\r') && c != '\x1a' && c != '\x1b' {
			return 1
		}
		return 0
	}
	var narrow, little, big, ends int
	for i := 0; i+1 < len(head); i += 2 {
		narrow += control(uint16(head[i])) + control(uint16(head[i+1]))
		a, b := binary.LittleEndian.Uint16(head[i:]), binary.BigEndian.Uint16(head[i:])
		little += 2 * control(a)
		big += 2 * control(b)
		if a == '\n' || a == '\r' || b == '\n' || b == '\r' {
			ends++
		}
	}
	wide := math.MaxInt
	if ends > 0 {
		wide = min(little, big)
	}
	return min(narrow, wide) > len(head)/50
}
