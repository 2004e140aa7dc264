//go:build wasip1

package main

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"sort"
	"strings"

	chart "helm.sh/helm/v4/pkg/chart/v2"
	releaseutil "helm.sh/helm/v4/pkg/release/v1/util"
	"sigs.k8s.io/yaml"
)

const notesFile = "NOTES.txt"

type document struct {
	File   string          `json:"file"`
	Object json.RawMessage `json:"object"`
}

func documentOf(file, text string) (document, error) {
	// Helm ends each document with a line break, which is part of a block of text that ends it.
	object, err := yaml.YAMLToJSON([]byte(text + "\n"))
	if err != nil {
		err = fmt.Errorf("YAML parse error on %s: %w", file, err)
	}
	return document{file, object}, err
}

// manifests gives the rendered documents in the order of `helm template`: by kind, and the hooks last.
func manifests(texts map[string]string) ([]document, error) {
	texts = maps.Clone(texts)
	maps.DeleteFunc(texts, func(file, _ string) bool { return strings.HasSuffix(file, notesFile) })
	hooks, sorted, err := releaseutil.SortManifests(texts, nil, releaseutil.InstallOrder)
	if err != nil {
		return nil, err
	}
	for _, hook := range hooks {
		sorted = append(sorted, releaseutil.Manifest{Name: hook.Path, Content: hook.Manifest})
	}
	documents := make([]document, len(sorted))
	for i, manifest := range sorted {
		if documents[i], err = documentOf(manifest.Name, manifest.Content); err != nil {
			return nil, err
		}
	}
	return documents, nil
}

// The last chart's files under crds/, by their text. They can be megabytes, and are the same for every cluster.
var lastParsed map[string][]json.RawMessage

func definitions(c *chart.Chart) ([]document, error) {
	var documents []document
	parsed := map[string][]json.RawMessage{}
	for _, crd := range c.CRDObjects() {
		text := string(crd.File.Data)
		objects, known := lastParsed[text]
		if !known {
			var err error
			if objects, err = objectsIn(crd.Filename, text); err != nil {
				return nil, err
			}
		}
		parsed[text] = objects
		for _, object := range objects {
			documents = append(documents, document{crd.Filename, object})
		}
	}
	if len(parsed) > 0 {
		lastParsed = parsed
	}
	return documents, nil
}

func objectsIn(file, text string) ([]json.RawMessage, error) {
	parts := releaseutil.SplitManifests(text)
	names := slices.Collect(maps.Keys(parts))
	sort.Sort(releaseutil.BySplitManifestsOrder(names))
	objects := make([]json.RawMessage, len(names))
	for i, name := range names {
		parsed, err := documentOf(file, parts[name])
		if err != nil {
			return nil, err
		}
		objects[i] = parsed.Object
	}
	return objects, nil
}
