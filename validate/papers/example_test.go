package papers_test

import (
	"context"
	"fmt"
	"log"

	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/validate/papers"
)

func ExampleReproduce() {
	results, err := papers.Reproduce(context.Background(), []string{"stavrakakis/table-2"}, papers.Options{Effort: 0.01})
	if err != nil {
		log.Fatal(err)
	}
	for _, row := range results.Tables[0].Points[0].Rows {
		if row.Kind == sim.Printed {
			fmt.Println(row.Name(), row.Value, row.Verdict, "by", row.Against)
		}
	}
	// Output:
	// queue.port.high.delay 1.818 reproduced by work-conservation
	// queue.port.all.delay 27.5 reproduced by stavrakakis
	// queue.port.low.delay 53.181 reproduced by work-conservation
}
