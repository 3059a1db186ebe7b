package rowname

import (
	"go/ast"
	"go/parser"
	"go/token"
	"reflect"
	"slices"
	"strconv"
	"testing"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/internal/trial"
)

// The plan's metrics are the texts among the constants of its rows.go, but for the name of all classes.
func TestEveryMetricCanBeNamedAndAskedFor(t *testing.T) {
	always := []string{plan.Load, plan.Throughput, plan.Loss, plan.Delay, plan.Occupancy}
	always = append(always, plan.ByteLoss, plan.Backlog, plan.PeakOccupancy, plan.PeakBacklog, plan.LongestDelay)
	var all []string
	ast.Inspect(trial.Must(parser.ParseFile(token.NewFileSet(), "../plan/rows.go", nil, 0)), func(n ast.Node) bool {
		if spec, ok := n.(*ast.ValueSpec); ok && len(spec.Values) == 1 && spec.Names[0].Name != "AllName" {
			if text, ok := spec.Values[0].(*ast.BasicLit); ok && text.Kind == token.STRING {
				all = append(all, trial.Must(strconv.Unquote(text.Value)))
			}
		}
		return true
	})
	if len(all) != len(metrics) {
		t.Errorf("the plan has %d metrics, and %d can be named", len(all), len(metrics))
	}
	for _, metric := range all {
		n := trial.Must(Parse("queue.q." + metric))
		if n.TakesX() {
			n = trial.Must(Parse("queue.q." + metric + "(2)"))
		}
		before := plan.Measure{ActiveAbove: new(1.0)}
		after := before
		n.Ask(&after)
		if reflect.DeepEqual(before, after) != slices.Contains(always, metric) || len(n.Among(&after)) != 1 {
			t.Errorf("asking for %s gives %+v", metric, after)
		}
	}
}
