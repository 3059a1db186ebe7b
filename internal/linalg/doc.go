// Package linalg is the home of the linear algebra of Markov chains: products of
// blocks, stationary distributions, fundamental matrices, G matrices and Perron roots.
//
// All but the last rest on the GTH elimination of Grassmann, Taksar and Heyman (1985). That
// takes each pivot as the sum of the rest of its row, so it never reads a diagonal
// and never subtracts, and the smallest probabilities keep their digits.
package linalg
