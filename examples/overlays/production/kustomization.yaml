resources:
  - ../base
labels:
  - pairs:
      stage: production
    includeSelectors: true
replicas:
  - name: reviews
    count: 3
