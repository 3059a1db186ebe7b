package queues

import "github.com/burstq/burstq/internal/gps"

// virtualTime gives packets their finishing times in the fluid system that WFQ imitates. Work is in server time.
type virtualTime struct {
	gps.Clock
	rules *Rules
}

func newVirtualTime(rules *Rules, classes int) *virtualTime {
	return &virtualTime{gps.NewClock(rules.Shares[:classes], float64(rules.Servers)), rules}
}

// work returns the server time that a packet takes.
func (v *virtualTime) work(c *Cell) float64 {
	return float64(c.Size*v.rules.PerSize) + v.rules.PerPacket
}

// admit returns the virtual finishing time of a newcomer. alone says that no other packet has one.
func (v *virtualTime) admit(c *Cell, alone bool) float64 {
	if v.Advance(c.Arrived) && alone {
		v.Restart(c.Arrived)
	}
	return v.Admit(int(c.Class), v.work(c))
}

// withdraw takes what is left of a victim out of the fluid system, so that its class does not pay for it.
func (v *virtualTime) withdraw(l *line, rank int, now float64) {
	v.Advance(now)
	victim := l.at(rank)
	left := v.Withdraw(int(victim.cell.Class), v.work(&victim.cell), victim.due)
	for behind := rank + 1; behind < l.n; behind++ {
		l.at(behind).due -= left
	}
}

// earliestDue returns the class whose first packet the fluid system finishes first, or of equal ones the oldest.
func earliestDue(lines []line) (class int) {
	var best *entry
	for c := range lines {
		if lines[c].n == 0 {
			continue
		}
		if e := lines[c].at(0); best == nil || e.due < best.due || e.due == best.due && e.order < best.order {
			class, best = c, e
		}
	}
	return class
}
