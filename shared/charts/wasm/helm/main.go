//go:build wasip1

//go:debug randseednop=0

// The bridge renders a chart as `helm template` does. The types of its requests and replies are in ../../helm.ts.
package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"path"

	"helm.sh/helm/v4/pkg/chart/common"
	"helm.sh/helm/v4/pkg/chart/common/util"
	chart "helm.sh/helm/v4/pkg/chart/v2"
	"helm.sh/helm/v4/pkg/chart/v2/loader"
	chartutil "helm.sh/helm/v4/pkg/chart/v2/util"
	"helm.sh/helm/v4/pkg/engine"

	"skysail.dev/chart-bridges/host"
)

type request struct {
	Packaged             bool
	SkipSchemaValidation bool
	Values               []map[string]any
	Release              common.ReleaseOptions
	KubeVersion          string
	APIVersions          []string
	Lookups              []answeredLookup
}

type result struct {
	Name       string     `json:"name"`
	Version    string     `json:"version"`
	AppVersion string     `json:"appVersion,omitempty"`
	Objects    []document `json:"objects,omitempty"`
	CRDs       []document `json:"crds,omitempty"`
	Notes      string     `json:"notes"`
	Unanswered []lookup   `json:"unanswered,omitempty"`
	// Why a chart that loaded did not render. A lookup without an answer may be the cause.
	Failure string `json:"failure,omitempty"`
}

func init() {
	// A schema may refer to a URL. Without this, the attempt would only end at its time limit.
	net.DefaultResolver = &net.Resolver{PreferGo: true, Dial: func(context.Context, string, string) (net.Conn, error) {
		return nil, errors.ErrUnsupported
	}}
	host.Serve(serve)
}

func serve(r request, files host.Files) (*result, error) {
	c, err := load(files, r.Packaged)
	if err != nil {
		return nil, err
	}
	answer := &result{Name: c.Name(), Version: c.Metadata.Version, AppVersion: c.Metadata.AppVersion}
	cluster := &lookups{answers: r.Lookups}
	if err := answer.render(c, r, cluster); err != nil {
		answer.Failure = err.Error()
	}
	answer.Unanswered = cluster.unanswered
	return answer, nil
}

func (answer *result) render(c *chart.Chart, r request, cluster *lookups) error {
	scope, err := scopeOf(c, r)
	if err != nil {
		return err
	}
	texts, err := engine.Engine{CustomTemplateFuncs: functions(cluster)}.Render(c, scope)
	if err != nil {
		return err
	}
	objects, err := manifests(texts)
	if err != nil {
		return err
	}
	crds, err := definitions(c)
	if err != nil {
		return err
	}
	answer.Objects, answer.CRDs, answer.Notes = objects, crds, texts[path.Join(c.Name(), "templates", notesFile)]
	return nil
}

// scopeOf drops the disabled subcharts from the chart, and gives what its templates see as the dot.
func scopeOf(c *chart.Chart, r request) (common.Values, error) {
	if err := chartutil.ValidateReleaseName(r.Release.Name); err != nil {
		return nil, fmt.Errorf("release name %q: %w", r.Release.Name, err)
	}
	values := map[string]any{}
	for _, layer := range r.Values {
		values = loader.MergeMaps(values, layer)
	}
	if err := chartutil.ProcessDependencies(c, values); err != nil {
		return nil, err
	}
	capabilities := common.DefaultCapabilities.Copy()
	capabilities.APIVersions = r.APIVersions
	if r.KubeVersion != "" {
		version, err := common.ParseKubeVersion(r.KubeVersion)
		if err != nil {
			return nil, fmt.Errorf("invalid Kubernetes version: %w", err)
		}
		capabilities.KubeVersion = *version
	}
	wanted, found := c.Metadata.KubeVersion, capabilities.KubeVersion
	if wanted != "" && !chartutil.IsCompatibleRange(wanted, found.String()) {
		return nil, fmt.Errorf("Chart.yaml: the chart needs Kubernetes %s, and this is %s", wanted, found.Version)
	}
	r.Release.IsInstall = !r.Release.IsUpgrade
	return util.ToRenderValuesWithSchemaValidation(c, values, r.Release, capabilities, r.SkipSchemaValidation)
}

func main() {}
