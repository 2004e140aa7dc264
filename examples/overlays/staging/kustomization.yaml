resources:
  - ../base
nameSuffix: -staging
labels:
  - pairs:
      stage: staging
    includeSelectors: true
