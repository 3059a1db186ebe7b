package kernel

import "math/bits"

// PushOut is LIFD for a list of cells, of which the sets hold a bit for each. Each cell of full takes the last of lows
// up to itself out of that set. If there is none, or it has been served at the given rate, the newcomer is taken out of
// highs instead. PushOut returns the slots that the low cells had waited. It reads 64·len(full) cells.
func (s Set) PushOut(cells []Cell, full, lows, highs []uint64, rate int) (waited int64) {
	n := len(full)
	cells, lows, highs = cells[:64*n], lows[:n], highs[:n]
	if s.Strides() && n > 0 {
		return pushOutAVX2((*int32)(&cells[0]), &full[0], &lows[0], &highs[0], n, rate)
	}
	for w, word := range full {
		refused := uint64(0)
		for ; word != 0; word &= word - 1 {
			at, candidates := w, lows[w]&(word^(word-1))
			for candidates == 0 && at > 0 {
				at--
				candidates = lows[at]
			}
			if candidates == 0 {
				refused |= word & -word
				continue
			}
			last := (bits.Len64(candidates) - 1) & 63
			victim := cells[64*at+last]
			age := cells[64*w+Lowest(word)].Slot() - victim.Slot()
			gone := uint64((victim.Ahead() - age*rate) >> 63) // all ones if so; no branch, for it is a toss-up
			lows[at] &^= 1 << last &^ gone
			refused |= word & -word & gone
			waited += int64(uint64(age) &^ gone)
		}
		highs[w] &^= refused
	}
	return waited
}
