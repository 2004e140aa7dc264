// Helm charts, for use inside a template.
package helm

// Renders a chart for the component's cluster, and applies nothing. The revision freezes the chart.
#Render: {
	#provider: "helm"
	#do:       "render"

	// +usage=`chart`, `release`, `values`, `valuesFiles`, `valuesFrom` and `options`, as for the type helmchart
	$params: {
		chart: {
			source: string
			...
		}
		...
	}
	// +usage=The chart's objects, each with a namespace, and its NOTES.txt
	$returns?: {
		resources: [...{...}]
		notes?: string
	}
	...
}
