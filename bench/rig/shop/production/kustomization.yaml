namespace: production
resources: [../services/cart, ../services/catalog, ../services/payment, ../services/web]
images: [{ name: shop, newTag: "1.0" }]
patches:
  - target: { kind: Deployment }
    patch: |
      apiVersion: apps/v1
      kind: Deployment
      metadata: {name: any}
      spec:
        replicas: 3
        template:
          spec:
            containers:
              - name: server
                resources: {requests: {cpu: 100m, memory: 128Mi}}
