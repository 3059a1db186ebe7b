//go:build !amd64 || purego

package gemm

import "gonum.org/v1/gonum/blas/blas64"

func addBlock(c, a, b blas64.General) { addPlain(c, a, b) }
