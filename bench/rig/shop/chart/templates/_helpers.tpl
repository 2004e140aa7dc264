{{- define "shop.labels" -}}
app.kubernetes.io/name: {{ .name }}
app.kubernetes.io/instance: {{ .root.Release.Name }}
{{- end }}

{{- define "shop.metadata" -}}
metadata:
  name: {{ printf "%s-%s" .root.Release.Name .name | trunc 63 }}
  labels: {{- include "shop.labels" . | nindent 4 }}
{{- end }}
