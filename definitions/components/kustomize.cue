kustomize: {
	type:        "component"
	description: "A Kustomize overlay or a folder of plain manifests, from the Application's repository or another."
	labels: unpacks: "kustomize"
	attributes: workload: type: "autodetects.core.oam.dev"
}

// The engine builds the overlay. Its main workload is the output, and its other objects are the outputs.
template: parameter: {
	// +usage=The folder, from the Application's file or from the top of `url`. Without a kustomization, it is plain manifests.
	path: string
	// +usage=A namespace to move every object to
	targetNamespace?: string
	// +usage=The object that traits patch, as `KIND/NAME`; the workload with the shortest name by default
	workload?: string
	// +usage=Another Git repository to read, over HTTP(S)
	url?: string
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
	// +usage=Only `git` is supported
	repoType?: "git" | "oss"
	// +usage=Only true is supported; see the garbage-collect policy
	prune?: bool
	// +usage=Only false is supported; see the resource-update policy
	force?: bool
	// +usage=Only false is supported
	suspend?: bool
}
