import (
	"skysail/mount"
	"skysail/network"
	"skysail/pod"
)

statefulset: {
	type:        "component"
	description: "A server whose pods keep their identity: a StatefulSet, with a Service for the ports that it exposes."
	attributes: {
		workload: {
			definition: {apiVersion: "apps/v1", kind: "StatefulSet"}
			type: "statefulsets.apps"
		}
		status: {
			healthPolicy: #"""
				_live:    context.output
				_desired: *_live.spec.replicas | 1
				_lagging: [for count in ["replicas", "readyReplicas"] if (*_live.status[count] | 0) != _desired {count}]
				_kept: [if (*_live.spec.updateStrategy.type | "") == "OnDelete" {_desired}, *_live.spec.updateStrategy.rollingUpdate.partition | 0][0]
				_updated: (*_live.status.updatedReplicas | 0) >= _desired-_kept
				_current: *(_live.status.observedGeneration >= _live.metadata.generation) | false
				_exempt:  _live.metadata.annotations["app.oam.dev/disable-health-check"] != _|_
				isHealth: _exempt || (_current && _updated && len(_lagging) == 0)
				"""#
			customStatus: #"""
				_live:    context.output
				_desired: *_live.spec.replicas | 1
				_ready:   *_live.status.readyReplicas | 0
				_cause: [if !context.status.healthy && _ready >= _desired {"; the rollout has not finished"}, ""][0]
				message: "Ready:\(_ready)/\(_desired)\(_cause)"
				"""#
		}
	}
}

template: {
	_pod: pod.Template & pod.Metadata & pod.Server & pod.Probes & mount.Mounts & network.Listener & {
		given:       parameter
		application: context.appName
		component:   context.name
		revision:    context.revision
		if parameter.args != _|_ {out: spec: containers: [{args: parameter.args}]}
	}

	output: {
		apiVersion: "apps/v1"
		kind:       "StatefulSet"
		spec: selector: matchLabels: "app.oam.dev/component": context.name
		spec: template: _pod.out
	}

	outputs: {
		if _pod.service != _|_ {statefulsetsExpose: _pod.service}
	}

	parameter: {
		pod.ContainerParameters
		pod.ArgumentParameters
		pod.ServerParameters
		pod.MetadataParameters
		pod.ProbeParameters
		network.Parameters
		mount.Parameters
	}
}
