package scenarios

import (
	"reflect"

	"github.com/burstq/burstq/scenarios/internal/tree"
)

type traceFiles struct{}

func newTraceFiles(string, *tree.Node, *report) *traceFiles              { return nil }
func (t *traceFiles) fresh() *traceFiles                                 { return t }
func (t *traceFiles) list() *tree.Node                                   { return nil }
func (d *decoder) traceFile(at string, n *tree.Node, into reflect.Value) { d.value(at, n, into) }
