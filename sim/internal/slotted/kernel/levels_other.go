//go:build !amd64 || purego

package kernel

// Best returns the highest level that this processor and this build have.
func Best() Level { return Portable }

var vectors [AVX512 + 1]*vector

// These are never reached at the portable level.

func expandAVX2(*int32, *uint16, int, int32, int32)                   { panic("no AVX2") }
func expandPairsAVX2(*int32, *uint64, int, int32, int32)              { panic("no AVX2") }
func pairAVX2(*uint64, *Row, int, int)                                { panic("no AVX2") }
func admitAVX2(*int32, *int32, int, int32, int32) (int, int32)        { panic("no AVX2") }
func waitAVX2(*int32, *uint8, *int32, int, int32, int32) (int, int32) { panic("no AVX2") }
func sumFlowAVX2(*int32, *uint8, int, int32) (int32, int32)           { panic("no AVX2") }

func walkLargeAVX2(*uint16, *Row, int, int, uint32, uint32) int { panic("no AVX2") }

func lineUpAVX2(*int32, *int8, uint64, int32, int32, int32) (int32, bool) { panic("no AVX2") }
func pushOutAVX2(*int32, *uint64, *uint64, *uint64, int, int) int64       { panic("no AVX2") }
func oddAVX2(*uint64, *uint8, int)                                        { panic("no AVX2") }

func writeLoneAVX2(*uint64, *uint64, *uint16, *uint16, *uint16, int, uint64, int) int {
	panic("no AVX2")
}
