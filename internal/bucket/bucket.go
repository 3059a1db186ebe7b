// Package bucket holds the token bucket of policers and shapers.
package bucket

// Bucket gains Rate tokens in a unit of time, and holds at most Burst.
//
// Its state is one number, the time at which it is full again if nothing is taken (the
// virtual scheduling form of ITU-T I.371). So 0 is a bucket that is full at the start.
type Bucket struct{ Rate, Burst float64 }

// slack is the share of the burst that a packet may lack, so that rounding in a clock does not decide a tie.
const slack = 1e-7

// ReadyAt returns the time from which the tokens cover a size of at most the burst.
func (b *Bucket) ReadyAt(fullAt, size float64) float64 { return fullAt - (b.Burst-size)/b.Rate }

// Covers reports whether the tokens cover a size now.
func (b *Bucket) Covers(fullAt, size, now float64) bool {
	return float64(max(fullAt-now, 0)*b.Rate)+size <= b.Burst*(1+slack)
}

// Take returns the state after a size has been taken.
func (b *Bucket) Take(fullAt, size, now float64) float64 { return max(fullAt, now) + size/b.Rate }
