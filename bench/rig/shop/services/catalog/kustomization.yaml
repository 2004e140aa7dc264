resources: [../../base]
namePrefix: catalog-
labels: [{ pairs: { app.kubernetes.io/name: catalog }, includeSelectors: true }]
