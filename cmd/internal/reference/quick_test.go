//go:build !long

package reference

const full = false
