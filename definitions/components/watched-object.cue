"watched-object": {
	type:        "component"
	description: "One Kubernetes object, given as the properties, that is healthy once its replicas or its Ready condition are."
	attributes: {
		workload: type: "autodetects.core.oam.dev"
		status: {
			details: #"""
				_live:   context.output
				_daemon: _live.kind == "DaemonSet"
				_want: [if _daemon {*_live.status.desiredNumberScheduled | 1}, *_live.spec.replicas | 1][0]
				_ready: [if _daemon {*_live.status.numberReady | 0}, *_live.status.readyReplicas | 0][0]
				_fresh: [if _daemon {*_live.status.updatedNumberScheduled | 0}, *_live.status.updatedReplicas | 0][0]
				_kept: [if (*_live.spec.updateStrategy.type | "") == "OnDelete" {_want}, *_live.spec.updateStrategy.rollingUpdate.partition | 0][0]
				$cause: [
					if *(_live.status.observedGeneration < _live.metadata.generation) | false {"its controller has not seen the change yet"},
					if _live.kind =~ "^(Deployment|StatefulSet|DaemonSet)$" {
						[if _ready < _want {"Ready:\(_ready)/\(_want)"}, if _fresh < _want-_kept {"the rollout has not finished"}, ""][0]
					},
					for c in *_live.status.conditions | [] if c.type == "Ready" && c.status != "True" {"not Ready: \(*c.message | c.status)"},
					"",
				][0]
				"""#
			healthPolicy: #"""
				isHealth: context.status.details.$cause == ""
				"""#
			customStatus: #"""
				message: context.status.details.$cause
				"""#
		}
	}
}

template: {
	output: parameter
	parameter: {...}
}
