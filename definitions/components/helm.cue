helm: {
	type:        "component"
	description: "A Helm chart, with the parameters of the fluxcd addon and no Flux."
	labels: unpacks: "helm"
	attributes: workload: type: "autodetects.core.oam.dev"
}

// The engine renders the chart. Its main workload is the output, and its other objects are the outputs.
template: parameter: {
	// +usage=What `url` is: a chart repository, a Git repository or an OCI registry. `oss` is refused.
	repoType: *"helm" | "git" | "oci" | "oss"
	// +usage=The repository
	url: string
	// +usage=The chart's name, or its path in a Git repository
	chart: string
	// +usage=A version, or a range that each re-sync follows; the highest release by default. Git goes by `git` instead.
	version?: string
	// +usage=The release's namespace, which is created if it is missing; the component's by default
	targetNamespace?: string
	// +usage=The component's name by default, after `targetNamespace` and a dash if that is given
	releaseName?: string
	// +usage=Values, which win over all others
	values?: {...}
	// +usage=Files that take the place of the chart's `values.yaml`, by their paths in the chart or the Git repository
	valuesFiles?: [...string]
	// +usage=Values from the component's cluster and namespace, which win over the files
	valuesFrom?: [...{
		// +usage=What holds them
		kind: "Secret" | "ConfigMap"
		// +usage=Its name
		name: string
		// +usage=The key to read; `values.yaml` by default
		valuesKey?: string
		// +usage=Where to put a key that holds one value, such as `auth.password`
		targetPath?: string
		// +usage=Go on if the object or the key is missing
		optional?: bool
	}]
	// +usage=The object that traits patch, as `KIND/NAME`; the chart's own workload with the shortest name by default
	workload?: string
	// +usage=What to read of a Git repository; its default branch if left out. The first of these that is given wins.
	git?: {
		// +usage=A commit, by all its 40 digits
		commit?: string
		// +usage=A reference, such as `refs/pull/7/head`
		name?: string
		// +usage=A range of versions among the tags, which each re-sync follows
		semver?: string
		// +usage=A tag
		tag?: string
		// +usage=A branch, which each re-sync follows
		branch?: string
		// +usage=Not needed: every host is read in the same way
		provider?: string
	}
	// +usage=A Secret with credentials, in the application's namespace of the default cluster
	secretRef?: string
	// +usage=Has no effect; each re-sync looks for a newer version
	pullInterval?: string
	// +usage=Has no effect
	timeout?: string
	// +usage=Has no effect; each re-sync repairs drift
	interval?: string
	// +usage=Has no effect; give the step a timeout
	installTimeout?: string
	// +usage=Has no effect; see the retry policy
	retries?: int
	// +usage=The CRDs that a chart has created are kept up to date in any case
	upgradeCRD?: bool
	// +usage=How to sign in to a registry
	helmrepository?: {
		// +usage=Only `generic` is supported, which uses `secretRef`
		provider?: string
	}
}
