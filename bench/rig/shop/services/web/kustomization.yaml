resources: [../../base]
namePrefix: web-
labels: [{ pairs: { app.kubernetes.io/name: web }, includeSelectors: true }]
