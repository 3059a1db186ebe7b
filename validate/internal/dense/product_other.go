//go:build !amd64 || purego

package dense

// AddSeconds is the time of one multiplication and addition in a product, for estimates of cost.
func AddSeconds() float64 { return portableAddSeconds }

// AddProduct adds x·y to b, which must not overlap them.
func (b Block) AddProduct(x, y Block) { b.addProductPortable(x, y) }
