package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/burstq/burstq/cmd/internal/render"
	"github.com/burstq/burstq/cmd/internal/sizing"
	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/report"
	"github.com/burstq/burstq/internal/units"
	"github.com/burstq/burstq/scenarios"
	"github.com/burstq/burstq/sim"
)

func init() { commands = append(commands, (*app).sizeCommand) }

type sizeFlags struct {
	input
	output
	find     string
	targets  []string
	from, to string
	minimize string
}

func (a *app) sizeCommand() *cobra.Command {
	var f sizeFlags
	cmd := &cobra.Command{
		Use:   "size FILE --vary KEY (--target TARGET... | --minimize METRIC)",
		Short: "Find the capacity, rate, load or count that meets targets",
		Long: `Find the smallest capacity or rate, or the largest load or count, that meets every
target. Each value is answered by an exact solver where one fits, and otherwise by
simulation, with rare-event methods for small probabilities.

A target is PLACE.CLASS.METRIC, then <= or >=, then a number. The class may be left
out for all classes, and the place if there is only one. A metric's x goes in brackets,
and a transient's time after @. Numbers may be in percent, and take the scenario's units.
For a key with a best value and no boundary, such as a pool's alpha, give --minimize.
Exits with 1 if it finds no value that meets the targets.`,
		Example: `  burstq size port.toml --vary queue.port.capacity --target "queue.port.high.loss<=1e-9"
  burstq size port.toml --vary source.video.load \
      --target "queue.port.loss<=1e-6" --target "queue.port.delay_quantile(0.99)<=40"
  burstq size m-m-1 --vary capacity --target "loss<=0.1%"
  burstq size switch --vary alpha --minimize loss`,
		RunE: func(cmd *cobra.Command, args []string) error {
			question, err := f.question(cmd)
			if err != nil {
				return err
			}
			scenario, err := a.load(cmd.Context(), args[0], &f.input)
			if err != nil {
				return err
			}
			if question.Key, err = scenario.Key("--vary", f.varied); err != nil {
				return err
			}
			question.Largest = f.find == "largest" || f.find == "" && sizing.SeeksLargest(question.Key)
			return bad.InFile(fileName(args[0]), a.size(cmd.Context(), scenario, question, &f.output))
		},
	}
	f.input.bind(cmd)
	f.output.bind(cmd)
	cmd.Flags().StringVar(&f.varied, "vary", "", "the scenario `KEY` to find")
	cmd.Flags().StringArrayVar(&f.targets, "target", nil, "a `TARGET` to meet; repeatable")
	cmd.Flags().
		StringVar(&f.find, "find", "", "seek the `smallest` or largest value (default: smallest for a queue's key, largest for a source's)")
	cmd.Flags().StringVar(&f.from, "from", "", "the least `VALUE` to try")
	cmd.Flags().StringVar(&f.to, "to", "", "the greatest `VALUE` to try")
	_ = cmd.MarkFlagRequired("vary")
	cmd.Flags().StringVar(&f.minimize, "minimize", "", "find the value at which this `METRIC` is least, in place of targets")
	cmd.MarkFlagsOneRequired("target", "minimize")
	cmd.MarkFlagsMutuallyExclusive("target", "minimize")
	cmd.MarkFlagsMutuallyExclusive("find", "minimize")
	return cmd
}

func (f *sizeFlags) question(cmd *cobra.Command) (sizing.Question, error) {
	q := sizing.Question{Workers: f.workers, Minimize: cmd.Flags().Changed("minimize")}
	var faults bad.List
	if ways := []string{"smallest", "largest"}; f.find != "" && !slices.Contains(ways, f.find) {
		faults.Add("--find", fmt.Sprintf("is %q; %s", f.find, bad.Suggest(f.find, ways)))
	}
	for _, text := range f.targets {
		target, err := sizing.ParseTarget(text)
		q.Targets = append(q.Targets, target)
		if err != nil {
			faults = append(faults, err)
		}
	}
	if q.Minimize {
		aim, err := sizing.ParseAim(f.minimize)
		q.Targets = append(q.Targets, aim)
		if err != nil {
			faults = append(faults, err)
		}
	}
	end := func(flag, text string) *units.Quantity {
		if !cmd.Flags().Changed(flag) {
			return nil
		}
		value, err := units.Parse(text)
		if err != nil {
			faults.Add("--"+flag, strconv.Quote(text)+" "+err.Error())
		}
		return &value
	}
	q.From, q.To = end("from", f.from), end("to", f.to)
	return q, faults.Err()
}

// size answers the question at each point of the scenario's sweep, apart from the key that it varies.
func (a *app) size(ctx context.Context, scenario *scenarios.Scenario, q sizing.Question, out *output) error {
	d, err := report.New[sim.Row]("size", scenario.Name, scenario)
	if err != nil {
		return err
	}
	if isTerminal(a.stderr) {
		q.Watch = func(t *sizing.Trial) { a.remark(describeTrial(q.Key, t)) }
	}
	var unmet error
	seen := map[string]bool{}
	for i, point := range scenario.Points {
		isVaried := func(s report.Setting) bool { return s.Key == q.Key }
		set := slices.DeleteFunc(report.SetOf(point.Set), isVaried)
		label := slices.DeleteFunc(report.SetOf(point.Label), isVaried)
		if seen[set.String()] {
			continue
		}
		seen[set.String()] = true
		var outcome sizing.Outcome
		if q.Scenario, err = scenario.At(i); err == nil {
			outcome, err = sizing.Find(ctx, q)
		}
		addOutcome(d, report.Answer{Set: set, Label: label, Key: q.Key}, outcome)
		if err != nil {
			break
		}
		if outcome.Open {
			unmet = finding("the search for " + q.Key + " ended without an answer")
		} else if outcome.Best == nil {
			unmet = finding("no value of " + q.Key + " meets the targets")
		}
	}
	if err != nil {
		out = out.besideExisting()
	}
	if len(d.Points) > 0 {
		err = errors.Join(err, a.write(out, d))
	}
	for _, answer := range d.Answers {
		if out.file != "" || out.format == "csv" {
			a.remark(answer.Text)
		}
	}
	if err != nil {
		return err
	}
	return unmet
}

func addOutcome(d *report.Document[sim.Row], answer report.Answer, outcome sizing.Outcome) {
	if len(outcome.Show) == 0 {
		return
	}
	answer.Text, answer.Unit = outcome.Text, string(outcome.Unit)
	shown := (&report.Point[sim.Row]{Set: answer.Set, Label: answer.Label}).Shown()
	if len(shown) > 0 {
		answer.Text = "at " + shown.String() + ", " + answer.Text
	}
	if outcome.Best != nil {
		answer.Value = &outcome.Best.Value
	}
	d.Answers = append(d.Answers, answer)
	for _, t := range outcome.Show {
		result := t.Result
		for _, fault := range bad.All(t.Refusal) {
			result.Notes = append(result.Notes, "this value gives no model: "+fault.Key+": "+fault.Text)
		}
		value := json.RawMessage(bad.Number(t.Value))
		point := report.NewPoint(
			append(slices.Clone(answer.Set), report.Setting{Key: answer.Key, Value: value}),
			result.Rows, result.Notes, result.Warnings,
		)
		if t.Unit != units.None {
			value, _ = json.Marshal(t.String()) // a string always encodes
		}
		if t.Unit != units.None || len(answer.Label) > 0 {
			point.Label = append(slices.Clone(shown), report.Setting{Key: answer.Key, Value: value})
		}
		d.Points = append(d.Points, point)
	}
}

func describeTrial(key string, t *sizing.Trial) string {
	parts := []string{"gives no model"}
	if t.Refusal == nil {
		parts = nil
	}
	for _, row := range t.Result.Rows {
		parts = append(parts, render.Metric(&row)+" "+render.Value(&row)+" "+row.Verdict)
	}
	return fmt.Sprintf("%s = %s: %s", key, t, strings.Join(parts, ", "))
}
