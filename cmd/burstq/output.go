package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/burstq/burstq/cmd/internal/render"
	"github.com/burstq/burstq/internal/atomicfile"
	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/report"
	"github.com/burstq/burstq/sim"
)

// formats gives the extension that stands for each value of --format.
var formats = map[string]string{"": ".txt", "table": ".txt", "json": ".json", "csv": ".csv"}

var formatNames = []string{"table", "json", "csv"}

// output holds the flags that say where results go.
type output struct {
	format string
	file   string
	// extensions lists those that the command can write, if they are not those of results.
	extensions []string
}

// bind gives cmd the flags, and has them checked before it runs.
func (o *output) bind(cmd *cobra.Command) {
	if o.extensions == nil {
		o.extensions = render.Extensions()
	}
	cmd.Flags().StringVar(&o.format, "format", "", "print results as `table` (default), json or csv")
	cmd.Flags().
		StringVarP(&o.file, "out", "o", "", "write results to `FILE`, by its extension: "+strings.Join(o.extensions, " "))
	_ = cmd.RegisterFlagCompletionFunc("format", cobra.FixedCompletions(formatNames, cobra.ShellCompDirectiveNoFileComp))
	cmd.PreRunE = func(*cobra.Command, []string) error { return o.check() }
}

func (o *output) check() error {
	o.format = strings.ToLower(o.format)
	if formats[o.format] == "" {
		return bad.Key(
			"--format",
			fmt.Sprintf("is %q; give table, json or csv, or for another format --out FILE with its extension", o.format),
		)
	}
	if o.file == "-" {
		o.file = ""
	}
	if o.file == "" {
		return nil
	}
	if !o.writes(o.extension()) {
		return bad.Key(
			"--out",
			fmt.Sprintf(
				"%s has no known extension; end it in one of %s, or add --format", o.file,
				strings.Join(o.extensions, " "),
			),
		)
	}
	if err := atomicfile.Check(o.file); err != nil {
		return bad.Key(
			"--out", fmt.Sprintf("cannot write %s: %v; name a file in a folder that you can write to", o.file, err),
		)
	}
	return nil
}

func (o *output) writes(extension string) bool {
	if o.extensions == nil {
		return render.ByExtension(extension) != nil
	}
	return slices.Contains(o.extensions, extension)
}

// extension returns that of the file's format: its own if it is known, and otherwise that of --format.
// A stream gets a table by default, as standard output does.
func (o *output) extension() string {
	own := strings.ToLower(filepath.Ext(o.file))
	if !o.writes(own) && (o.format != "" || atomicfile.IsStream(o.file)) {
		return formats[o.format]
	}
	return own
}

// besideExisting returns the output for partial results: NAME.partial.EXT, if NAME.EXT holds earlier ones.
func (o *output) besideExisting() *output {
	if info, err := os.Stat(o.file); err != nil || atomicfile.IsStream(o.file) || info.Size() == 0 {
		return o
	}
	extension := filepath.Ext(o.file)
	return &output{format: o.format, file: strings.TrimSuffix(o.file, extension) + ".partial" + extension}
}

// write delivers a document.
func (a *app) write(o *output, d *report.Document[sim.Row]) error {
	return a.deliver(o, d.Points, func(w io.Writer, extension string) error { return render.ByExtension(extension)(w, d) })
}

// deliver writes results to the file or standard output, and their warnings to
// standard error. If the file fails, the results go to standard output, so that they are not lost.
func (a *app) deliver(o *output, points []report.Point[sim.Row], write func(w io.Writer, extension string) error) error {
	shown, printed := formats[o.format], true
	var err error
	if o.file != "" {
		shown, printed = o.extension(), o.format != "" && formats[o.format] != o.extension()
		err = atomicfile.Write(o.file, func(w io.Writer) error { return write(w, shown) })
		switch {
		case err == nil:
			a.remark("wrote " + o.file)
		case !errors.As(err, new(*atomicfile.Kept)):
			err = fmt.Errorf("cannot write %s, so the results are on standard output: %w", o.file, err)
			printed = true
		}
	}
	if printed {
		err = errors.Join(err, write(a.stdout, formats[o.format]))
	}
	if printed && formats[o.format] == ".txt" && sameFile(a.stdout, a.stderr) {
		return err // the table has shown the warnings
	}
	a.repeatNotes(points, slices.Contains([]string{".csv", ".svg", ".png", ".pdf"}, shown))
	return err
}

// repeatNotes prints the warnings on standard error, and for a format without room
// for notes also those of the first point, which hold the seed.
func (a *app) repeatNotes(points []report.Point[sim.Row], all bool) {
	const most = 20
	seen := map[string]bool{}
	for i, p := range points {
		for _, note := range p.Notes {
			isWarning := strings.HasPrefix(note, report.WarningPrefix)
			if seen[note] || !isWarning && (!all || a.quiet || i > 0) {
				continue
			}
			seen[note] = true
			if len(seen) > most {
				fmt.Fprintln(a.stderr, "warning: there are more notes and warnings; --format json has them all")
				return
			}
			if !isWarning {
				note = "note: " + note
			}
			// A note on the whole sweep, such as an approximation's worst error, names its own point.
			if len(p.Set) > 0 && !strings.Contains(note, " at "+p.Set[0].Key+" = ") {
				note += " (first at " + p.Shown().String() + ")"
			}
			fmt.Fprintln(a.stderr, render.Printable(note))
		}
	}
}

// sameFile reports whether two writers lead to one terminal, pipe or file.
func sameFile(a, b io.Writer) bool {
	info := func(w io.Writer) (info os.FileInfo) {
		if f, ok := w.(*os.File); ok {
			info, _ = f.Stat() // nil is the same as no file
		}
		return info
	}
	return os.SameFile(info(a), info(b))
}

func isTerminal(w io.Writer) bool {
	f, ok := w.(*os.File)
	return ok && term.IsTerminal(int(f.Fd()))
}
