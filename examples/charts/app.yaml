apiVersion: core.oam.dev/v1beta1
kind: Application
metadata:
  name: catalog
spec:
  components:
    - name: catalog
      type: helmchart
      properties:
        chart:
          source: ./chart
      traits:
        - type: labels # Traits patch the chart's Deployment.
          properties:
            team: shop
  policies: # A chart's namespace is created if it is missing.
    - name: staging
      type: topology
      properties:
        clusters: [local]
        namespace: staging
    - name: production
      type: topology
      properties:
        clusters: [local]
        namespace: production
    - name: production-values
      type: override
      properties:
        components:
          - name: catalog
            properties:
              valuesFiles: [./values/production.yaml]
  workflow:
    steps:
      - name: to-staging
        type: deploy
        properties:
          policies: [staging]
      - name: sign-off
        type: suspend
      - name: to-production
        type: deploy
        properties:
          policies: [production, production-values]
