//go:build wasip1

// The bridge builds a folder as `kustomize build` does. The types of its requests and replies are in
// ../../kustomize.ts.
package main

import (
	"encoding/json"
	"maps"
	"net/http"
	"path"
	"slices"

	"sigs.k8s.io/kustomize/api/krusty"
	"sigs.k8s.io/kustomize/kyaml/openapi"

	"skysail.dev/chart-bridges/host"
)

type request struct {
	// Where the files appear to be. Were it "/", a path that climbs too far would land among them again.
	Root         string
	Folder       string
	Remotes      map[string]string
	Repositories []string
}

type result struct {
	Objects   []json.RawMessage `json:"objects,omitempty"`
	Read      []string          `json:"read,omitempty"`
	Absent    []string          `json:"absent,omitempty"`
	Unfetched []string          `json:"unfetched,omitempty"`
	// Why the build failed. A URL that was not fetched may be the cause.
	Failure string `json:"failure,omitempty"`
}

func init() { host.Serve(serve) }

func serve(r request, files host.Files) (*result, error) {
	tree := newTree(r, files)
	http.DefaultTransport = tree
	defer func() {
		// Kustomize keeps a custom schema for the life of the process, where it would change others' builds.
		if tree.hasOwnSchema {
			openapi.ResetOpenAPI()
		}
	}()
	objects, err := build(tree, path.Join(r.Root, r.Folder))
	if tree.escape != nil {
		objects, err = nil, tree.escape
	}
	answer := &result{
		Objects:   objects,
		Read:      slices.Sorted(maps.Keys(tree.read)),
		Absent:    slices.Sorted(maps.Keys(tree.absent)),
		Unfetched: slices.Sorted(maps.Keys(tree.unfetched)),
	}
	if err != nil {
		answer.Failure = err.Error()
	}
	return answer, nil
}

func build(tree *tree, folder string) ([]json.RawMessage, error) {
	options := krusty.MakeDefaultOptions()
	// The command's default, which is not the library's.
	options.Reorder = krusty.ReorderOptionUnspecified
	built, err := krusty.MakeKustomizer(options).Run(tree, folder)
	if err != nil {
		return nil, err
	}
	objects := make([]json.RawMessage, built.Size())
	for i, resource := range built.Resources() {
		if objects[i], err = resource.MarshalJSON(); err != nil {
			return nil, err
		}
	}
	return objects, nil
}

func main() {}
