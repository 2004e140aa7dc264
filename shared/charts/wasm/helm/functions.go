//go:build wasip1

package main

import (
	cryptorand "crypto/rand"
	"encoding/binary"
	"encoding/json"
	"maps"
	"math/rand"
	"slices"
	"text/template"
	"time"
	_ "time/tzdata" // For dateInZone, since there are no files to read zones from.

	kubejson "k8s.io/apimachinery/pkg/util/json"
)

// functions makes one render repeatable. The host derives random bytes and the time from the request, which covers
// every other function.
func functions(cluster *lookups) template.FuncMap {
	// randInt and shuffle draw from math/rand.
	var seed [8]byte
	cryptorand.Read(seed[:])
	rand.Seed(int64(binary.LittleEndian.Uint64(seed[:])))
	overrides := template.FuncMap{
		"lookup": cluster.find,
		// Without the monotonic reading, which would be printed.
		"now":    func() time.Time { return time.Now().Round(0) },
		"keys":   sortedKeys,
		"values": valuesByKey,
	}
	maps.Copy(overrides, keyFunctions)
	return overrides
}

func sortedKeys(dicts ...map[string]any) []string {
	keys := []string{}
	for _, dict := range dicts {
		keys = append(keys, slices.Sorted(maps.Keys(dict))...)
	}
	return keys
}

func valuesByKey(dict map[string]any) []any {
	values := []any{}
	for _, key := range sortedKeys(dict) {
		values = append(values, dict[key])
	}
	return values
}

type lookup struct {
	APIVersion string `json:"apiVersion"`
	Kind       string `json:"kind"`
	Namespace  string `json:"namespace"`
	Name       string `json:"name"`
}

type answeredLookup struct {
	lookup
	Result json.RawMessage
}

type lookups struct {
	answers    []answeredLookup
	unanswered []lookup
}

func (l *lookups) find(apiVersion, kind, namespace, name string) (map[string]any, error) {
	asked, found := lookup{apiVersion, kind, namespace, name}, map[string]any{}
	for _, answer := range l.answers {
		if answer.lookup == asked {
			// Decoded each time, since a template may change it, and with whole numbers as a cluster's client has them.
			err := kubejson.Unmarshal(answer.Result, &found)
			return found, err
		}
	}
	if !slices.Contains(l.unanswered, asked) {
		l.unanswered = append(l.unanswered, asked)
	}
	return found, nil
}
