{{- range $name, $service := .Values.services }}
{{- $this := dict "root" $ "name" $name }}
{{- $settings := tpl (toYaml $.Values.settings) $ }}
---
apiVersion: v1
kind: ConfigMap
{{ include "shop.metadata" $this }}
data: {{- $settings | nindent 2 }}
---
apiVersion: v1
kind: Service
{{ include "shop.metadata" $this }}
spec:
  selector: {{- include "shop.labels" $this | nindent 4 }}
  ports: [{port: 80, targetPort: http}]
---
apiVersion: apps/v1
kind: Deployment
{{ include "shop.metadata" $this }}
spec:
  replicas: {{ $service.replicas }}
  selector:
    matchLabels: {{- include "shop.labels" $this | nindent 6 }}
  template:
    metadata:
      labels: {{- include "shop.labels" $this | nindent 8 }}
      annotations:
        checksum/settings: {{ sha256sum $settings }}
    spec:
      containers:
        - name: {{ $name }}
          image: {{ printf "shop/%s:%s" $name $.Values.tag | quote }}
          ports: [{name: http, containerPort: 8080}]
          envFrom: [{configMapRef: {name: {{ $.Release.Name }}-{{ $name }}}}]
          readinessProbe:
            httpGet: {path: /ready, port: http}
          resources: {{- toYaml $.Values.resources | nindent 12 }}
{{- end }}
