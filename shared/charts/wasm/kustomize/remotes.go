//go:build wasip1

package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"sigs.k8s.io/kustomize/api/types"
	"sigs.k8s.io/yaml"
)

// What Kustomize would hand to Git or fetch over HTTP.
var remote = regexp.MustCompile(`(?i)^(git::)?((https?|ssh|file)://|[a-z][a-z0-9-]*@|github\.com[/:])`)

// kustomization gives the file with each remote base replaced by the folder that it was fetched to.
func (t *tree) kustomization(name string) ([]byte, error) {
	var k types.Kustomization
	if k.Unmarshal(t.files[name]) != nil {
		// Kustomize is about to say what is wrong with it.
		return t.files[name], nil
	}
	t.hasOwnSchema = t.hasOwnSchema || len(k.OpenAPI) > 0
	changed := false
	for _, entries := range [][]string{k.Resources, k.Bases, k.Components, k.Generators, k.Transformers, k.Validators} {
		for i, entry := range entries {
			if folder, ok := t.fetchedFolder(path.Dir(name), entry); ok {
				entries[i], changed = folder, true
			} else if t.leavesRepository(name, entry) {
				t.escape = fmt.Errorf("%s: %s is outside the repository that this file came from", name, entry)
				return nil, t.escape
			}
		}
	}
	if !changed {
		return t.files[name], nil
	}
	text, err := json.Marshal(k)
	if err != nil {
		return nil, err
	}
	return yaml.JSONToYAML(text)
}

// As in Kustomize's own clones. Otherwise a remote base could read the secrets of the repository that uses it.
func (t *tree) leavesRepository(file, entry string) bool {
	target := path.Join(path.Dir(file), entry) + "/"
	return slices.ContainsFunc(t.repositories, func(top string) bool {
		top = path.Clean(top) + "/"
		return strings.HasPrefix(file, top) && !strings.HasPrefix(target, top)
	})
}

func (t *tree) fetchedFolder(from, entry string) (string, bool) {
	if _, isLocal := t.files[path.Join(from, entry)]; isLocal || !remote.MatchString(entry) {
		return "", false
	}
	target, fetched := t.remotes[entry]
	if !fetched {
		t.unfetched[entry] = true
		return "", false
	}
	if _, isFile := t.files[target]; isFile {
		return "", false
	}
	relative, err := filepath.Rel(path.Join(t.root, from), path.Join(t.root, target))
	return "./" + relative, err == nil
}

// RoundTrip answers Kustomize's requests for single files from those that were fetched.
func (t *tree) RoundTrip(request *http.Request) (*http.Response, error) {
	url := request.URL.String()
	target, fetched := t.remotes[url]
	if !fetched {
		t.unfetched[url] = true
	}
	content, isFile := t.files[target]
	if !isFile {
		return nil, errors.New("the URL is not that of a file")
	}
	t.read[target] = true
	return &http.Response{StatusCode: http.StatusOK, Body: io.NopCloser(bytes.NewReader(content))}, nil
}
