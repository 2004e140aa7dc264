resources: [../../base]
namePrefix: cart-
labels: [{ pairs: { app.kubernetes.io/name: cart }, includeSelectors: true }]
