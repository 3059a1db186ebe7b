package counted

import (
	"slices"

	"github.com/burstq/burstq/internal/plan"
)

// accounts numbers the sums in which cells are counted when they leave the network or are lost.
type accounts struct {
	list []account // the first takes the turns in which no cell leaves
	at   [][]int32 // [queue][source + 1]; queues that are on no path share one
}

// account is the cells of a source that end at one hop of a reported path, or with a hop of -1 at any other.
type account struct{ source, hop int }

// newAccounts returns nil if a cell's source and queue do not tell which of the reported paths it is on.
func newAccounts(p *plan.Plan) *accounts {
	a := &accounts{at: make([][]int32, len(p.Queues))}
	common := make([]int32, len(p.Sources)+1)
	for i := range common {
		common[i] = int32(i)
		a.list = append(a.list, account{i - 1, -1})
	}
	for q := range a.at {
		a.at[q] = common
	}
	for source := 0; source < len(p.Sources) && len(p.Paths) > 0; source++ {
		hopAt := map[int]int{}
		for ahead := []int{p.Sources[source].Hop}; len(ahead) > 0; ahead = ahead[1:] {
			h, hop := ahead[0], &p.Hops[ahead[0]]
			if known, ok := hopAt[hop.Queue]; ok && known != h {
				return nil
			} else if ok {
				continue
			}
			hopAt[hop.Queue] = h
			for _, branch := range hop.Next {
				if branch.Hop >= 0 {
					ahead = append(ahead, branch.Hop)
				}
			}
			if len(hop.Ahead) == 0 {
				continue
			}
			if &a.at[hop.Queue][0] == &common[0] {
				a.at[hop.Queue] = slices.Clone(common)
			}
			a.at[hop.Queue][source+1] = int32(len(a.list))
			a.list = append(a.list, account{source, h})
		}
	}
	return a
}
