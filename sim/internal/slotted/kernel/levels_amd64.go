//go:build !purego

package kernel

import "golang.org/x/sys/cpu"

// Best returns the highest level that this processor and this build have.
func Best() Level {
	switch {
	case !cpu.X86.HasAVX2 || !cpu.X86.HasBMI1 || !cpu.X86.HasBMI2:
		return Portable
	case cpu.X86.HasAVX512F && cpu.X86.HasAVX512BW:
		return AVX512
	}
	return AVX2
}

var vectors = [...]*vector{
	AVX2: {
		fill: fillAVX2, add: addAVX2, pick: pickAVX2, above: aboveAVX2, logarithms: logarithmsAVX2, chained: true,
		walk:  [...]walkFunc{walk16AVX2, walk32AVX2, walk64AVX2},
		serve: [...]serveFunc{gatedAVX2, cutThroughAVX2},
		share: [...]shareFunc{shareAVX2, shareUnitAVX2},
		quads: quadsAVX2, place: placeAVX2, beyond: beyondAVX2, sumAhead: sumAheadAVX2,
	},
	AVX512: {
		fill: fillAVX512, add: addAVX512, pick: pickAVX512, above: aboveAVX512, logarithms: logarithmsAVX512,
		walkBoth: [...]walkFunc{walkBoth32AVX512, walkBoth32AVX512, walkBoth64AVX512},
		walk:     [...]walkFunc{walk32AVX512, walk32AVX512, walk64AVX512},
		serve:    [...]serveFunc{gatedAVX512, cutThroughAVX512},
		share:    [...]shareFunc{shareAVX512, shareUnitAVX512},
		quads:    quadsAVX512, place: placeAVX512, beyond: beyondAVX512, sumAhead: sumAheadAVX512,
	},
}
