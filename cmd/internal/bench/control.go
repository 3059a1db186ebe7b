package main

import (
	"fmt"
	"log"

	"github.com/burstq/burstq/sim"
)

// control measures what the control variates save on mean delay at a load of 0.95.
func (b *bench) control() {
	// Runs of fewer than 30 replications have no control variate, so many of those give the plain variance.
	const few, runs = 24, 16
	header(
		"Mean delay at load 0.95", "Model", "CPU time per ±1%, plain", "With control variates", "Share",
		"Whole command, to ±1% in all rows",
	)
	const bursty = "source.a = { kind = 'switched-poisson', load = 0.95, c = 0.9, alpha = 0.9 }\n"
	const poisson = "source.a = { kind = 'poisson', load = 0.95 }\n"
	const onOff = "source.a = { kind = 'on-off', count = 10, mean_on = 20, mean_off = 60, peak = 0.38 }\n"
	const unlimited = "queue.port.rate = 1"
	for _, c := range []struct {
		name, scenario string
		length         float64
	}{
		{"W1's source, capacity 100", bursty + "queue.port.capacity = 100", 1e6},
		{"W1's source, unlimited", bursty + unlimited, 1e6},
		{"Poisson, unlimited", poisson + unlimited, 1e6},
		{"Ten on-off sources, unlimited", onOff + unlimited, 1e6},
		{"Poisson, unlimited, in continuous time", "time = 'continuous'\n" + poisson + unlimited, 1e5},
	} {
		run := func(replications, seed int) usage {
			return b.command(
				c.scenario, "", "run", "--workers", "1", "--set", fmt.Sprint("run.length=", c.length),
				"--set", fmt.Sprint("run.replications=", replications), "--set", fmt.Sprint("run.seed=", seed),
			)
		}
		plain := 0.0 // as if all the runs were one
		for seed := range runs {
			plain += delayShortfall(run(few, 1+seed)) / (runs * runs)
		}
		whole := run(few*runs, 1+runs)
		controlled := delayShortfall(whole)
		precise := b.quickest(c.scenario, "", "run", "--workers", "1", "--set", "run.precision=0.01")
		line(c.name, duration(whole.cpu*plain), duration(whole.cpu*controlled), figure(controlled/plain), duration(precise.cpu))
	}
}

// delayShortfall returns how many times as long a run must be for a 95% interval of ±1% on the mean delay.
func delayShortfall(u usage) float64 {
	const critical, precision = 1.96, 0.01
	for _, r := range u.document.Points[0].Results {
		if r.Metric == sim.MetricDelay {
			excess := critical * r.StdError / (precision * r.Value)
			return excess * excess
		}
	}
	log.Fatal("the run has no row of delay")
	return 0
}
