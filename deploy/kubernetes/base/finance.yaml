apiVersion: apps/v1
kind: Deployment
metadata:
  name: hubplan-finance
  labels:
    app.kubernetes.io/component: finance
spec:
  selector:
    matchLabels:
      app.kubernetes.io/name: hubplan
      app.kubernetes.io/component: finance
  template:
    metadata:
      labels:
        app.kubernetes.io/component: finance
    spec:
      # The drain, and 30 seconds for the pause before it and the stop after it.
      terminationGracePeriodSeconds: 60
      containers:
        - name: hubplan
          args: [serve, finance]
          env:
            - {name: HUBPLAN_DRAIN_SECONDS, value: "30"}
          resources:
            requests: {cpu: 100m, memory: 256Mi}
            limits: {cpu: "1", memory: 1Gi}
---
apiVersion: v1
kind: Service
metadata:
  name: hubplan-finance
  labels:
    app.kubernetes.io/component: finance
spec:
  # Headless: the gateway resolves the name to every ready pod, and balances its calls itself.
  clusterIP: None
  selector:
    app.kubernetes.io/name: hubplan
    app.kubernetes.io/component: finance
  ports:
    - {name: grpc, port: 50051, targetPort: grpc}
