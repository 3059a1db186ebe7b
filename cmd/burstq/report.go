package main

import (
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/charset"
	"github.com/burstq/burstq/internal/report"
	"github.com/burstq/burstq/sim"
)

func init() { commands = append(commands, (*app).reportCommand) }

func (a *app) reportCommand() *cobra.Command {
	var out output
	var metrics []string
	cmd := &cobra.Command{
		Use:   "report RESULTS",
		Short: "Turn stored results into a page, a figure or tables",
		Long: `Write stored JSON results in another format, without running anything again.
RESULTS may be - for standard input. The extension of --out chooses the format:

  .html            one page with the network, plots, tables and notes; works offline
  .pdf .svg .png   a figure of up to four panels; --metric chooses them
  .md .tex .txt    tables
  .csv .json       every row`,
		Example: `  burstq validate sweep.toml --out results.json
  burstq report results.json --out results.html
  burstq report results.json --metric loss --out loss.pdf`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 1 {
				return fmt.Errorf(
					"give one RESULTS file, or - for standard input, not %d; --out results.json writes one", len(args),
				)
			}
			return nil
		},
		ValidArgsFunction: cobra.FixedCompletions([]string{"json"}, cobra.ShellCompDirectiveFilterFileExt),
		RunE: func(cmd *cobra.Command, args []string) error {
			var d *report.Document[sim.Row]
			done := make(chan error, 1)
			go func() {
				var err error
				d, err = a.readResults(args[0])
				done <- err
			}()
			select { // standard input may keep it waiting
			case <-cmd.Context().Done():
				return cmd.Context().Err()
			case err := <-done:
				if err != nil {
					return err
				}
			}
			if err := keepMetrics(d, metrics); err != nil {
				return err
			}
			return a.write(&out, d)
		},
	}
	out.bind(cmd)
	cmd.Flags().StringSliceVar(&metrics, "metric", nil, "keep only the rows of these `METRICS`, such as loss,delay")
	return cmd
}

// resultsBytes bounds a results file, so that an endless input is refused.
const resultsBytes = 1 << 30

func (a *app) readResults(file string) (*report.Document[sim.Row], error) {
	unreadable := func(err error) error {
		return &bad.Input{
			File: fileName(file),
			Text: fmt.Sprintf("cannot be read (%v); give a file written by --out FILE.json", err),
		}
	}
	from := a.stdin
	if file != "-" {
		f, err := os.Open(file)
		if err != nil {
			return nil, unreadable(err)
		}
		defer f.Close()
		from = f
	}
	data, err := io.ReadAll(io.LimitReader(from, resultsBytes+1))
	switch {
	case err != nil:
		return nil, unreadable(err)
	case len(data) > resultsBytes:
		return nil, &bad.Input{File: fileName(file), Text: "is larger than 1 GiB; run a part of the sweep at a time"}
	}
	// Windows PowerShell turns what it redirects to a file into UTF-16.
	if text, _, err := charset.Decode(data); err == nil {
		data = []byte(text)
	}
	return report.Read[sim.Row](fileName(file), data)
}

// keepMetrics drops the rows of all other metrics, if any are named.
func keepMetrics(d *report.Document[sim.Row], metrics []string) error {
	if len(metrics) == 0 {
		return nil
	}
	held := map[string]bool{}
	for _, part := range d.Each() {
		for i := range part.Points {
			part.Points[i].Results = slices.DeleteFunc(part.Points[i].Results, func(r sim.Row) bool {
				held[r.Metric] = true
				return !slices.Contains(metrics, r.Metric)
			})
		}
	}
	for _, metric := range metrics {
		if !held[metric] {
			return bad.Key(
				"--metric",
				fmt.Sprintf(
					"is %q, which the results do not hold; give some of: %s", metric,
					strings.Join(slices.Sorted(maps.Keys(held)), ", "),
				),
			)
		}
	}
	return nil
}
