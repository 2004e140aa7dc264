apiVersion: v1
kind: Service
metadata:
  name: server
spec:
  ports: [{ port: 80, targetPort: http }]
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: server
spec:
  template:
    spec:
      containers:
        - name: server
          image: shop
          ports: [{ name: http, containerPort: 8080 }]
          envFrom: [{ configMapRef: { name: settings } }]
          readinessProbe:
            httpGet: { path: /ready, port: http }
