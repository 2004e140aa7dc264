resources: [service.yaml]
configMapGenerator:
  - name: settings
    literals: [LOG_LEVEL=info]
