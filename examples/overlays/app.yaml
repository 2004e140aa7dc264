apiVersion: core.oam.dev/v1beta1
kind: Application
metadata:
  name: reviews
spec:
  components:
    - name: reviews
      type: kustomize
      properties:
        path: ./staging
  policies:
    - name: production
      type: override
      properties:
        components:
          - name: reviews
            properties:
              path: ./production
  workflow:
    steps:
      - name: to-staging
        type: deploy
      - name: sign-off
        type: suspend
      - name: to-production
        type: deploy
        properties:
          policies: [production]
