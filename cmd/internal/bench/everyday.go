package main

// everyday times the models that people write on their first day, with the default rows.
func (b *bench) everyday() {
	header("Everyday models", "Model", "Million slots × queues per CPU-second", "Beside", "× C loop")
	for _, c := range []struct {
		name, loop     string
		queues, length float64
	}{
		{"two-sources", "W1", 1, 2e6}, {"delay-quantile", "W1", 1, 2e6}, {"on-off", "W1", 1, 2e6}, {"voice", "W1", 1, 2e6},
		{"tandem", "W1", 5, 5e5}, {"small-buffer", "W2", 1, 2e6}, {"priority", "W2", 1, 2e6},
	} {
		rate, _ := b.simulate(scenarioFile("everyday/"+c.name), "", c.length)
		rate *= c.queues
		line("`"+c.name+"`", figure(rate/1e6), c.loop, figure(rate/map[string]float64{"W1": b.w1, "W2": b.w2}[c.loop]))
	}
}
