package trace

import (
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"
)

// parseAll returns the records of a text file, and the message that ends them.
func parseAll(t *testing.T, f *Format, l layout) (all []record, end string) {
	r, err := openRecords(f, &l, false)
	if err != nil {
		t.Fatal(err)
	}
	defer r.close()
	var rec record
	for err = r.next(&rec); err == nil; err = r.next(&rec) {
		all = append(all, rec)
	}
	return all, fmt.Sprint(err, r.checkEnd())
}

// flawedTable returns a table of numbers, with a few signs put in at random.
func flawedTable(r *rand.Rand, columns int, separator, mark string) string {
	numbers := []string{"7", "12", "0.5", "  3.25", "1.5e+01", "2.50E-03", "4.", "1700000000.123456789"}
	var text string
	for range 12 {
		fields := make([]string, columns)
		for i := range fields {
			fields[i] = numbers[r.IntN(len(numbers))]
		}
		text += strings.ReplaceAll(strings.Join(fields, separator), ".", mark) + "\n"
	}
	flaws := []string{" ", "\t", "\n", "\r", ",", ".", ";", "-", ":", "e", "#", `"`, " # data", "total", ",5", "0000000000000000"}
	for range r.IntN(3) {
		place := len(text)/2 + r.IntN(len(text)/2)
		text = text[:place] + flaws[r.IntN(len(flaws))] + text[place:]
	}
	return text
}

func TestNumbersAreCutAsAnyLineIs(t *testing.T) {
	const tables = 3000
	r, file, quick := rand.New(rand.NewPCG(1, 2)), write(t, ""), 0
	for range tables {
		columns, separator, mark := 1+r.IntN(3), []string{",", ";", " ", "\t"}[r.IntN(4)], []string{".", ","}[r.IntN(2)]
		text := flawedTable(r, columns, separator, mark)
		if err := os.WriteFile(file, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		f := Format{File: file, Values: Gaps + Values(r.IntN(2)), Decimal: []string{"", mark}[r.IntN(2)]}
		if columns > 1 {
			f.Column, f.SizeColumn = fmt.Sprint(columns-1), []string{"", fmt.Sprint(columns)}[r.IntN(2)]
		}
		l, err := sniff(&f)
		if err != nil || !l.numbers {
			continue
		}
		quick++
		got, gotEnd := parseAll(t, &f, *l)
		l.numbers = false
		if want, wantEnd := parseAll(t, &f, *l); !slices.Equal(got, want) || gotEnd != wantEnd {
			t.Fatalf("%q gives %v, %s; want %v, %s", text, got, gotEnd, want, wantEnd)
		}
	}
	if quick < tables/3 {
		t.Errorf("only %d tables were of numbers", quick)
	}
}
