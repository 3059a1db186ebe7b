package trace

import (
	"crypto/sha256"
	"encoding/hex"
	"io"
	"math"
	"os"
	"sync"
	"time"
)

var digests memo[string, string]

// Digest returns the SHA-256 of a file's bytes, in hexadecimal.
func Digest(file string) (string, error) {
	return digests.get(file, file, func() (string, error) {
		f, err := os.Open(file)
		if err != nil {
			return "", unreadable(file, err)
		}
		defer f.Close()
		hash := sha256.New()
		_, err = io.Copy(hash, f)
		return hex.EncodeToString(hash.Sum(nil)), unreadable(file, err)
	})
}

// memo remembers what was worked out from files.
type memo[K comparable, V any] struct {
	mu    sync.Mutex
	known map[K]remembered[V]
}

type remembered[V any] struct {
	info  os.FileInfo
	value V
	err   error
}

func (m *memo[K, V]) get(file string, key K, compute func() (V, error)) (V, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	info, err := stat(file)
	if err != nil {
		return *new(V), err
	}
	r, ok := m.known[key]
	if ok && os.SameFile(r.info, info) && r.info.Size() == info.Size() && r.info.ModTime().Equal(info.ModTime()) {
		return r.value, r.err
	}
	// A file just written could be written again within the same tick of its clock.
	const tick, most = 0.05, 4096
	settled := math.Abs(time.Since(info.ModTime()).Seconds()) > tick
	r.info = info
	if r.value, r.err = compute(); settled {
		if m.known == nil || len(m.known) >= most {
			m.known = map[K]remembered[V]{}
		}
		m.known[key] = r
	}
	return r.value, r.err
}
