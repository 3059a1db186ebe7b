//go:build long

package reference

const full = true
