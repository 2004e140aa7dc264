import (
	"skysail/mount"
	"skysail/network"
	"skysail/pod"
)

daemon: {
	type:        "component"
	description: "One pod on every node: a DaemonSet, with a Service for the ports that it exposes."
	attributes: {
		workload: {
			definition: {apiVersion: "apps/v1", kind: "DaemonSet"}
			type: "daemonsets.apps"
		}
		status: {
			healthPolicy: #"""
				_live:    context.output
				_desired: *_live.status.desiredNumberScheduled | 0
				_rolls:   (*_live.spec.updateStrategy.type | "") != "OnDelete"
				_lagging: [for count in ["currentNumberScheduled", if _rolls {"updatedNumberScheduled"}, "numberReady"] if (*_live.status[count] | 0) != _desired {count}]
				_current: *(_live.status.observedGeneration >= _live.metadata.generation) | false
				isHealth: _current && len(_lagging) == 0
				"""#
			customStatus: #"""
				_desired: *context.output.status.desiredNumberScheduled | 0
				_ready:   *context.output.status.numberReady | 0
				_cause: [if !context.status.healthy && _ready >= _desired {"; the rollout has not finished"}, ""][0]
				message: "Ready:\(_ready)/\(_desired)\(_cause)"
				"""#
		}
	}
}

template: {
	// Unlike a webservice's, these names carry the protocol only where two ports would otherwise share one.
	_ports: [if parameter.ports != _|_ for p in parameter.ports {
		let namesakes = [for other in parameter.ports if other.port == p.port && other.name == _|_ {other.protocol}]
		of: p
		name: [
			if p.name != _|_ {p.name},
			if len(namesakes) > 1 {"port-\(p.port)\(network.Suffix[p.protocol])"},
			"port-\(p.port)",
		][0]
	}]
	_published: [for p in _ports if p.of.expose {
		name:       p.name
		port:       p.of.port
		targetPort: p.of.port
		if p.of.protocol != "TCP" {protocol: p.of.protocol}
	}]

	_pod: pod.Template & pod.Metadata & pod.Server & pod.Probes & mount.Mounts & {
		given:       parameter
		application: context.appName
		component:   context.name
		revision:    context.revision
		out: spec: containers: [{
			if parameter.ports != _|_ {
				ports: [for p in _ports {name: p.name, containerPort: p.of.port, protocol: p.of.protocol}]
			}
			if parameter.ports == _|_ if parameter.port != _|_ {ports: [{containerPort: parameter.port}]}
		}]
	}

	output: {
		apiVersion: "apps/v1"
		kind:       "DaemonSet"
		spec: selector: matchLabels: "app.oam.dev/component": context.name
		spec: template: _pod.out
	}

	outputs: {
		if len(_published) > 0 {
			webserviceExpose: (network.Service & {name: context.name}).out
			webserviceExpose: spec: {type: parameter.exposeType, ports: _published}
		}
	}

	parameter: {
		pod.ContainerParameters
		pod.ServerParameters
		pod.MetadataParameters
		pod.ProbeParameters
		network.SinglePortParameters
		mount.Parameters

		// +usage=Ports that the container listens on
		ports?: [...{network.Port, network.Exposure}]
		// +usage=Type of the Service that carries the exposed ports
		exposeType: *"ClusterIP" | "NodePort" | "LoadBalancer" | "ExternalName"

		volumeMounts?: hostPath?: [...{
			// +usage=Has no effect; set it on the mount with the json-patch trait
			readOnly?: bool
			// +usage=Has no effect; set it on the mount with the json-patch trait
			mountPropagation?: "None" | "HostToContainer" | "Bidirectional"
		}]
	}
}
