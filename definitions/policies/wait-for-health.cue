import "skysail/policy"

"wait-for-health": {
	type:        "policy"
	description: "Chooses the objects whose health a run waits for. A definition's own health policy must be met in any case."
}
template: parameter: {
	// +usage=What to wait for where a definition has no health policy. "workloads" are Deployments, StatefulSets, DaemonSets and objects that run once.
	objects: *"workloads" | "all" | "none"
	// +usage=Exceptions. An object follows the first rule that selects it.
	rules?: [...{
		// +usage=Objects that the rule covers; an empty selector covers none
		selector: policy.Selector
		// +usage=What waits for them to be healthy: nothing, the run, or also the components and steps that depend on theirs.
		wait: "never" | "run" | "dependents"
	}]
}
