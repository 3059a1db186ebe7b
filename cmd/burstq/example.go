package main

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"regexp"
	"strings"

	"github.com/spf13/cobra"

	"github.com/burstq/burstq/cmd/internal/render"
	"github.com/burstq/burstq/internal/atomicfile"
	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/scenarios"
)

func init() { commands = append(commands, (*app).exampleCommand) }

// topics sorts the examples that are no paper's tables.
var topics = []struct{ name, examples string }{
	{"Start here", "first m-m-1 ethernet-port sweep"},
	{"Textbook queues", "m-m-1-k servers preemption feedback"},
	{"Links and schedulers", "users-on-a-link quantum fronthaul leaky-bucket"},
	{"Switches", "switch alpha sharing-rules burst-absorption"},
	{"Cells and classes", "port push-out sharing tandem continuous fluid transient"},
	{"Captures", "capture"},
	{"Rare events and formulas", "rare own-approximation"},
}

func (a *app) exampleCommand() *cobra.Command {
	var out string
	cmd := &cobra.Command{
		Use:   "example [NAME]",
		Short: "List the built-in scenarios, or print one",
		Long: `List the built-in scenarios, or print one to change. Any command takes the name of an
example in place of a file. The tables of papers, which burstq reproduce lists, are examples too.`,
		Example: `  burstq example
  burstq example push-out --out port.toml
  burstq example fonseca/table-5 | burstq solve -`,
		Args:              cobra.MaximumNArgs(1),
		ValidArgsFunction: cobra.FixedCompletions(scenarios.Examples(), cobra.ShellCompDirectiveNoFileComp),
		RunE: func(_ *cobra.Command, args []string) error {
			switch {
			case len(args) == 1:
				return a.printExample(args[0], out)
			case out != "":
				return bad.Key("--out", "writes one example; give its name, such as first")
			}
			return a.listStarters()
		},
	}
	cmd.Flags().StringVarP(&out, "out", "o", "", "write the scenario to `FILE`, which must not hold another")
	return cmd
}

func (a *app) printExample(name, out string) error {
	text, err := scenarios.Example(name)
	if err != nil {
		return err
	}
	write := func(w io.Writer) error { _, err := w.Write(text); return err }
	if out == "" || out == "-" {
		return write(a.stdout)
	}
	if err := atomicfile.Check(out); err != nil {
		return bad.Key("--out", fmt.Sprintf("cannot write %s: %v; name a file in a folder that you can write to", out, err))
	}
	if !atomicfile.IsStream(out) {
		if held, _ := os.ReadFile(out); len(held) > 0 && !bytes.Equal(held, text) { // it may be the user's own work
			return bad.Key("--out", out+" holds something else; name another file, or remove that one")
		}
	}
	if err := atomicfile.Write(out, write); err != nil {
		return err
	}
	a.remark("wrote " + out)
	return nil
}

func (a *app) listStarters() error {
	grid := render.Grid{Header: []string{"topic", "name", "scenario"}}
	for _, topic := range topics {
		first := len(grid.Rows)
		for name := range strings.FieldsSeq(topic.examples) {
			grid.Rows = append(grid.Rows, []string{"", name, titleOf(name)})
		}
		grid.Rows[first][0] = topic.name
	}
	_, err := io.WriteString(a.stdout, grid.Text()+
		"\nburstq run NAME runs one, and burstq example NAME prints it. burstq reproduce lists the tables of papers.\n")
	return err
}

var nameLine = regexp.MustCompile(`(?m)^name = "(.*)"$`)

// titleOf returns the name that an example gives itself.
func titleOf(example string) string {
	text, _ := scenarios.Example(example)
	if line := nameLine.FindSubmatch(text); line != nil {
		return string(line[1])
	}
	return ""
}

func (a *app) listScenarios(names []string) error {
	grid := render.Grid{Header: []string{"name", "scenario"}}
	for _, name := range names {
		grid.Rows = append(grid.Rows, []string{name, titleOf(name)})
	}
	_, err := io.WriteString(a.stdout, grid.Text())
	return err
}
