package charset

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding/htmlindex"
)

// codePages are those of Windows, with the letters beyond ASCII that each group of
// languages uses most. On a tie the earlier one wins.
var codePages = []struct {
	name   string
	common func(r rune, encoded string) bool
}{
	{"windows-1252", among("éèàçêâîôûùëïüœòì")},   // French, Italian
	{"windows-1252", among("äöüßåæøé")},           // German, Nordic
	{"windows-1252", among("áéíóúñüãõçâêôà")},     // Spanish, Portuguese
	{"windows-1252", among("áéíóúýðþæö")},         // Icelandic
	{"windows-1250", among("ąćęłńóśźż")},          // Polish
	{"windows-1250", among("áčďéěíňóřšťúůýžľôä")}, // Czech, Slovak
	{"windows-1250", among("áéíóöőúüű")},          // Hungarian
	{"windows-1254", among("çğıöşüİ")},
	{"windows-1257", among("āčēģīķļņšūžąęėįųõäöü")},
	{"windows-1251", among("оеаинтсрвлкмдпуяыьзбчіг")},
	{"windows-1253", among("αοιετνρσκηπυμλςάέίόή")},
	{"windows-1255", among("יוהלארתבמשנעםדק")},
	{"windows-1256", among("اليمونرتبةعدفهكقسح")},
	{"windows-874", among("านรอกเงมยลวดทสตะับีิ่้")},
	// The double-byte pages put their everyday characters in the first rows.
	{"shift_jis", rows(0x82, 0x98, 0x40)},
	{"gbk", rows(0xb0, 0xd7, 0xa1)},
	{"euc-kr", rows(0xb0, 0xc8, 0xa1)},
	{"big5", rows(0xa4, 0xc6, 0x40)},
}

func among(letters string) func(rune, string) bool {
	return func(r rune, _ string) bool {
		return strings.ContainsRune(letters, r) || strings.ContainsRune(letters, unicode.ToLower(r))
	}
}

func rows(first, last, leastSecond byte) func(rune, string) bool {
	return func(_ rune, encoded string) bool {
		return len(encoded) == 2 && encoded[0] >= first && encoded[0] <= last && encoded[1] >= leastSecond
	}
}

// likeliest returns the code page in which text looks most like words: everyday
// letters, in one script at a time, with no capital after a small letter.
func likeliest(text []byte) string {
	const looked = 64 << 10
	text = text[:min(len(text), looked)]
	best, most := "", 0
	for _, page := range codePages {
		enc, _ := htmlindex.Get(page.name) // all the names are known
		decoded, _ := enc.NewDecoder().Bytes(text)
		encoder := enc.NewEncoder()
		score, runes := 0, []rune("  "+string(decoded))
		for i := 2; i < len(runes); i++ {
			r := runes[i]
			score -= oddness(runes[i-2], runes[i-1], r)
			if r < utf8.RuneSelf {
				continue
			}
			if encoded, _ := encoder.String(string(r)); page.common(r, encoded) {
				score += 2*len(encoded) + everyday(r)
			} else if strings.ContainsRune("“”‘’„–—…±×°µ€«»\u00a0", r) {
				score += 3
			}
		}
		if best == "" || score > most {
			best, most = page.name, score
		}
	}
	return best
}

// everyday tells Korean from Chinese, whose code pages use the same bytes, by its commonest syllables.
func everyday(r rune) int {
	if strings.ContainsRune("이다는의에을를하가고지한로기서사은도자리스트대오음성상시데터비디포버퍼높낮", r) {
		return 2
	}
	return 0
}

// oddness says how unlike the writing of any language it is for r to follow the two runes before it.
func oddness(first, second, r rune) int {
	foreign := func(r rune) bool { return r >= utf8.RuneSelf }
	latin := func(r rune) bool { return unicode.Is(unicode.Latin, r) }
	switch {
	case r == utf8.RuneError || foreign(r) && unicode.In(r, unicode.Cc, unicode.Co):
		return 20
	case !foreign(second) && !foreign(r):
		return 0
	case !unicode.IsLetter(second) || !unicode.IsLetter(r):
		return 0
	case latin(second) != latin(r), unicode.IsLower(second) && unicode.IsUpper(r):
		return 4
	case latin(r) && latin(first) && foreign(first) && foreign(second) && foreign(r):
		return 3
	case unicode.IsUpper(second) && unicode.IsUpper(r), second == 'ς':
		return 1
	}
	return 0
}
