//go:build wasip1

package main

import (
	"bytes"
	"cmp"
	"fmt"
	"io/fs"
	"maps"
	"path"
	"slices"
	"strings"

	"helm.sh/helm/v4/pkg/chart/loader/archive"
	chart "helm.sh/helm/v4/pkg/chart/v2"
	"helm.sh/helm/v4/pkg/chart/v2/loader"
	"helm.sh/helm/v4/pkg/ignore"

	"skysail.dev/chart-bridges/host"
)

func load(files host.Files, packaged bool) (*chart.Chart, error) {
	rules := ignore.Empty()
	if !packaged {
		var err error
		if rules, err = ignore.Parse(bytes.NewReader(files[ignore.HelmIgnore])); err != nil {
			return nil, fmt.Errorf("cannot load %s: %w", ignore.HelmIgnore, err)
		}
		rules.AddDefaults()
	}
	var kept []*archive.BufferedFile
	for _, name := range slices.SortedFunc(maps.Keys(files), inWalkOrder) {
		if !isIgnored(rules, name) {
			kept = append(kept, &archive.BufferedFile{Name: name, Data: bytes.TrimPrefix(files[name], []byte("\ufeff"))})
		}
	}
	c, err := loader.LoadFiles(kept)
	if err != nil {
		return nil, err
	}
	sortSubcharts(c)
	return c, checkInstallable(c)
}

func inWalkOrder(a, b string) int {
	return slices.Compare(strings.Split(a, "/"), strings.Split(b, "/"))
}

// entry tells the rules the one thing that they ask about a path.
type entry struct {
	fs.FileInfo
	isFolder bool
}

func (e entry) IsDir() bool { return e.isFolder }

func isIgnored(rules *ignore.Rules, file string) bool {
	for name := file; name != "." && name != "/"; name = path.Dir(name) {
		if rules.Ignore(name, entry{isFolder: name != file}) {
			return true
		}
	}
	return false
}

// The loader leaves them in the order of a Go map, which differs from run to run.
func sortSubcharts(c *chart.Chart) {
	slices.SortFunc(c.Dependencies(), func(a, b *chart.Chart) int {
		return cmp.Or(cmp.Compare(a.Name(), b.Name()), cmp.Compare(a.Metadata.Version, b.Metadata.Version))
	})
	for _, subchart := range c.Dependencies() {
		sortSubcharts(subchart)
	}
}

func checkInstallable(c *chart.Chart) error {
	if version := c.Metadata.APIVersion; version != chart.APIVersionV1 && version != chart.APIVersionV2 {
		return fmt.Errorf("Chart.yaml: apiVersion %q is not supported; use v2", version)
	}
	if c.Metadata.Type == "library" {
		return fmt.Errorf("Chart.yaml: %s is a library chart, which only other charts can use", c.Name())
	}
	var missing []string
	for _, wanted := range c.Metadata.Dependencies {
		if !slices.ContainsFunc(c.Dependencies(), func(found *chart.Chart) bool { return found.Name() == wanted.Name }) {
			missing = append(missing, wanted.Name)
		}
	}
	if missing != nil {
		return fmt.Errorf("Chart.yaml: these dependencies are missing from charts/: %s", strings.Join(missing, ", "))
	}
	return nil
}
