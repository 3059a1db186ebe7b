package campaign

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"strconv"
)

// digest is the checksum of a JSON text, whatever its white space.
func digest(text json.RawMessage) string {
	sum := sha256.Sum256(canonical(text))
	return hex.EncodeToString(sum[:])
}

func canonical(text json.RawMessage) []byte {
	var compact, escaped bytes.Buffer
	if json.Compact(&compact, text) != nil {
		return nil
	}
	json.HTMLEscape(&escaped, compact.Bytes())
	return escaped.Bytes()
}

// identity is equal for resolved scenarios that give the same run.
func identity(scenario json.RawMessage) string { return digest(portable(scenario)) }

// traceDigest is an entry of a resolved scenario's "digests".
type traceDigest struct {
	File   json.RawMessage `json:"file"`
	SHA256 string          `json:"sha256"`
}

// traces returns a scenario's list of traces, as its text and decoded.
func traces(scenario json.RawMessage) (text json.RawMessage, list []traceDigest) {
	var top struct {
		Digests json.RawMessage `json:"digests"`
	}
	if json.Unmarshal(scenario, &top) != nil || json.Unmarshal(top.Digests, &list) != nil {
		return nil, nil
	}
	return top.Digests, list
}

// portable names each trace by its content, since its path differs among copies
// of a folder. It works on the text, because the order of the keys has a meaning.
func portable(scenario json.RawMessage) json.RawMessage {
	text := canonical(scenario)
	listed, list := traces(text)
	text = withoutApproximations(text)
	if list == nil {
		return text
	}
	text = bytes.Replace(text, slices.Concat([]byte(`,"digests":`), listed), nil, 1)
	for _, trace := range list {
		if len(trace.File) > 0 {
			text = bytes.ReplaceAll(text, trace.File, []byte(strconv.Quote("the trace of digest "+trace.SHA256)))
		}
	}
	return text
}

// withoutApproximations keeps, of the user's own approximations, only the rows that they ask the simulation
// for. A formula or a file of values can then be changed and judged again by the work that is stored.
func withoutApproximations(scenario json.RawMessage) json.RawMessage {
	var top struct {
		Approximation json.RawMessage `json:"approximation"`
	}
	var tables map[string]struct {
		Of string `json:"of"`
	}
	if json.Unmarshal(scenario, &top) != nil || json.Unmarshal(top.Approximation, &tables) != nil {
		return scenario
	}
	var rows []string
	for _, table := range tables {
		if table.Of != "" {
			rows = append(rows, table.Of)
		}
	}
	const key = `,"approximation":`
	var kept []byte
	if rows != nil {
		slices.Sort(rows)
		list, _ := json.Marshal(slices.Compact(rows)) // texts always encode
		kept = fmt.Appendf(nil, `%s{"of":%s}`, key, list)
	}
	return bytes.Replace(scenario, slices.Concat([]byte(key), top.Approximation), kept, 1)
}

// tracesAreHere reports whether all the traces of a scenario exist at its paths.
func tracesAreHere(scenario json.RawMessage) bool {
	_, list := traces(scenario)
	return !slices.ContainsFunc(list, func(trace traceDigest) bool {
		var path string
		_ = json.Unmarshal(trace.File, &path) // no file has the empty path
		_, err := os.Stat(path)
		return err != nil
	})
}
