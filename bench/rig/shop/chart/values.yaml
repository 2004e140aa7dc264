tag: "1.0"
resources:
  requests: { cpu: 100m, memory: 128Mi }
  limits: { memory: 256Mi }
settings:
  LOG_LEVEL: info
  NAMESPACE: "{{ .Release.Namespace }}"
services:
  cart: { replicas: 2 }
  catalog: { replicas: 3 }
  payment: { replicas: 2 }
  web: { replicas: 4 }
