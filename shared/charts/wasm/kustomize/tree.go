//go:build wasip1

package main

import (
	"fmt"
	"io/fs"
	"path"
	"slices"
	"strings"

	"sigs.k8s.io/kustomize/api/konfig"
	"sigs.k8s.io/kustomize/kyaml/filesys"

	"skysail.dev/chart-bridges/host"
)

// tree shows a request's files to Kustomize, and notes which it asks for.
type tree struct {
	// Empty. It has the methods that a build does not call.
	filesys.FileSystem
	root                    string
	files                   host.Files
	folders                 map[string]bool
	remotes                 map[string]string
	repositories            []string
	read, absent, unfetched map[string]bool
	hasOwnSchema            bool
	// A fetched base that reached outside its repository.
	escape error
}

func newTree(r request, files host.Files) *tree {
	folders := map[string]bool{".": true}
	for name := range files {
		for folder := path.Dir(name); !folders[folder]; folder = path.Dir(folder) {
			folders[folder] = true
		}
	}
	return &tree{
		FileSystem: filesys.MakeFsInMemory(), root: r.Root, files: files, folders: folders,
		remotes: r.Remotes, repositories: r.Repositories,
		read: map[string]bool{}, absent: map[string]bool{}, unfetched: map[string]bool{},
	}
}

// find gives the name that the request has for an absolute path.
func (t *tree) find(absolute string) (string, error) {
	rest, inside := strings.CutPrefix(path.Clean(absolute)+"/", t.root+"/")
	if !inside {
		return "", fmt.Errorf("the path leads outside the files that were given: %w", fs.ErrNotExist)
	}
	name := path.Clean(rest)
	if _, isFile := t.files[name]; !isFile && !t.folders[name] {
		t.absent[name] = true
		return "", fmt.Errorf("'%s': %w", absolute, fs.ErrNotExist)
	}
	return name, nil
}

func (t *tree) Exists(absolute string) bool {
	_, err := t.find(absolute)
	return err == nil
}

func (t *tree) IsDir(absolute string) bool {
	name, err := t.find(absolute)
	return err == nil && t.folders[name]
}

func (t *tree) CleanedAbs(absolute string) (filesys.ConfirmedDir, string, error) {
	name, err := t.find(absolute)
	if err != nil {
		return "", "", err
	}
	if t.folders[name] {
		return filesys.ConfirmedDir(path.Join(t.root, name)), "", nil
	}
	return filesys.ConfirmedDir(path.Join(t.root, path.Dir(name))), path.Base(name), nil
}

func (t *tree) ReadFile(absolute string) ([]byte, error) {
	name, err := t.find(absolute)
	if err != nil {
		return nil, err
	}
	if t.folders[name] {
		return nil, fmt.Errorf("'%s' is a folder", absolute)
	}
	t.read[name] = true
	if slices.Contains(konfig.RecognizedKustomizationFileNames(), path.Base(name)) {
		return t.kustomization(name)
	}
	return t.files[name], nil
}
