//go:build !amd64 || purego

package kernel

// Best returns the highest level that this processor and this build have.
func Best() Level { return Portable }

var vectors [AVX512 + 1]*vector
