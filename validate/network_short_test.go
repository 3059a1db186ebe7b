//go:build !long

package validate

const networkModels, networkRunLength = 18, 4000
