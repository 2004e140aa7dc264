resources: [../../base]
namePrefix: payment-
labels: [{ pairs: { app.kubernetes.io/name: payment }, includeSelectors: true }]
