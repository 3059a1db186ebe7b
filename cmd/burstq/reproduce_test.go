package main

import (
	"context"
	"slices"
	"strings"
	"testing"

	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/validate"
)

func TestOnlyOurOwnContradictionMakesReproduceExit1(t *testing.T) {
	args := []string{"reproduce", "fonseca/table-16", "--effort", "0.01"}
	if code, stdout, stderr := invoke(t, &app{solve: validate.Solve}, "", args...); code != exitDone || !strings.Contains(stdout, " differs (+41") {
		t.Errorf("a difference from print: exit %d\n%s%s", code, stdout, stderr)
	}
	halved := func(ctx context.Context, m sim.Model, o validate.Options) (sim.Result, error) {
		m.Queues = slices.Clone(m.Queues)
		m.Queues[1].Capacity /= 2
		return validate.Solve(ctx, m, o)
	}
	code, stdout, stderr := invoke(t, &app{solve: halved}, "", args...)
	if code != exitFinding || !strings.Contains(stdout, "our own two answers disagree") || !strings.Contains(stderr, "fonseca/table-16: our own analysis and simulation disagree") {
		t.Errorf("a wrong solver: exit %d\n%s%s", code, stdout, stderr)
	}
}

func TestAnInterruptedReproducePrintsWhatItHas(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var stdout, stderr strings.Builder
	a := &app{stdout: &stdout, stderr: &stderr, solve: func(ctx context.Context, m sim.Model, o validate.Options) (sim.Result, error) {
		if m.Queues[0].Capacity == 150 {
			cancel()
		}
		return validate.Solve(ctx, m, o)
	}}
	code := a.execute(ctx, []string{"reproduce", "fonseca/table-17", "--effort", "0.01", "--workers", "1"})
	if code != exitInterrupted || !strings.Contains(stdout.String(), "17.1285") || !strings.Contains(stdout.String(), "2 of 4 points are missing") {
		t.Errorf("exit %d\n%s%s", code, stdout.String(), stderr.String())
	}
}
