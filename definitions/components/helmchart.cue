helmchart: {
	type:        "component"
	description: "A Helm chart from a folder, a chart repository, an OCI registry or an archive."
	labels: unpacks: "helmchart"
	attributes: workload: type: "autodetects.core.oam.dev"
}

// The engine renders the chart. Its main workload is the output, and its other objects are the outputs.
template: parameter: {
	// +usage=Where the chart is
	chart: {
		// +usage=A path that begins with `./` or `../`, an `oci://` address, the URL of an archive, or a chart's name in `repoURL`
		source: string
		// +usage=The chart repository
		repoURL?: string
		// +usage=A version, or a range that each re-sync follows; the highest release by default
		version?: string
		// +usage=Credentials for a private repository
		auth?: {
			// +usage=A Secret in the default cluster, with `username` and `password`, `token`, `.dockerconfigjson` or certificates
			secretRef?: {
				// +usage=The Secret's name
				name: string
				// +usage=Its namespace; `release.namespace` by default, else the application's
				namespace?: string
			}
		}
	}
	// +usage=What the chart sees as `.Release`
	release?: {
		// +usage=The component's name by default
		name?: string
		// +usage=Where objects go that name no namespace; the application's by default. A topology policy's namespace wins.
		namespace?: string
	}
	// +usage=Values, which win over all others
	values?: {...}
	// +usage=Files of values, by their paths from the Application's file; later ones win
	valuesFiles?: [...string]
	// +usage=Values from the cluster that the chart is delivered to, which win over the files
	valuesFrom?: [...{
		// +usage=What holds them
		kind: "Secret" | "ConfigMap"
		// +usage=Its name
		name: string
		// +usage=Its namespace; the release's by default
		namespace?: string
		// +usage=The key whose value is the YAML; `values.yaml` by default
		key?: string
		// +usage=Go on if the object or the key is missing
		optional?: bool
	}]
	// +usage=The object that traits patch, as `KIND/NAME`; the chart's own workload with the shortest name by default
	workload?: string
	// +usage=Conditions to wait for, besides the health of every object
	healthStatus?: [...{
		// +usage=One of the chart's objects
		resource: {
			// +usage=Its kind
			kind: string
			// +usage=Its name; the first of the kind by default
			name?: string
		}
		// +usage=What it must report
		condition: {
			// +usage=A type among its `status.conditions`, or `ReplicasReady`, `PodReady` or `JobComplete`
			type: string
			// +usage=`True` by default
			status?: "True" | "False"
		}
	}]
	// +usage=How the chart is delivered
	options?: {
		// +usage=Deliver the chart's `crds/`; true by default
		includeCRDs?: bool
		// +usage=Leave out the chart's hooks
		skipHooks?: bool
		// +usage=Create the release's namespace if it is missing; true by default
		createNamespace?: bool
		// +usage=Do not check the values against `values.schema.json`. A schema that refers to a URL needs this.
		skipSchemaValidation?: bool
		// +usage=Only true is supported
		skipTests?: bool
		// +usage=A run waits in any case
		wait?: bool
		// +usage=Only false is supported; see the auto-rollback policy
		atomic?: bool
		// +usage=Only false is supported; see the auto-rollback policy
		cleanupOnFail?: bool
		// +usage=Only false is supported; see the resource-update policy
		force?: bool
		// +usage=Only false is supported
		recreatePods?: bool
		// +usage=Has no effect; give the step a timeout
		timeout?: string
		// +usage=Has no effect; give the step a timeout
		waitTimeout?: string
		// +usage=Has no effect; see the garbage-collect policy
		maxHistory?: int
		// +usage=Has no effect
		cache?: {...}
	}
}
