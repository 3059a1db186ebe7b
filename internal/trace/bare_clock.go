package trace

import "math/bits"

// bareClock watches whole numbers for signs that they are times of day without their colons, as 135959 and then 140000.
type bareClock struct {
	ruledOut bool
	seconds  uint64 // the set of their last two digits
	first    int64  // the minute of the first, plus 1
	minutes  bool   // another minute has come
}

func (b *bareClock) add(t reading) {
	second, minute := t.whole%100, t.whole/100
	if t.kind != plain || t.whole < 0 || second >= 60 || minute%100 >= 60 || minute >= 2400 {
		b.ruledOut = true
		return
	}
	if b.first == 0 {
		b.first = minute + 1
	}
	b.seconds |= 1 << second
	b.minutes = b.minutes || b.first != minute+1
}

// likely reports whether the numbers keep below 60 in their last two digits too often for chance, which is 0.6 each.
func (b *bareClock) likely() bool {
	const many = 30
	return !b.ruledOut && b.minutes && bits.OnesCount64(b.seconds) >= many
}
