//go:build !amd64 || purego

package linalg

const vector = false

func (b Block) addTiles(x, y Block, _ bool) { b.addPlain(x, y) }
