apiVersion: apps/v1
kind: Deployment
metadata:
  name: hubplan-curves
  labels:
    app.kubernetes.io/component: curves
spec:
  selector:
    matchLabels:
      app.kubernetes.io/name: hubplan
      app.kubernetes.io/component: curves
  template:
    metadata:
      labels:
        app.kubernetes.io/component: curves
    spec:
      # The drain, and 30 seconds for the pause before it and the stop after it.
      terminationGracePeriodSeconds: 150
      containers:
        - name: hubplan
          args: [serve, curves]
          env:
            - {name: HUBPLAN_DRAIN_SECONDS, value: "120"}
          resources:
            # The reader of a workbook may take 2 GiB, in a process of its own.
            requests: {cpu: 250m, memory: 512Mi}
            limits: {cpu: "2", memory: 3Gi}
---
apiVersion: v1
kind: Service
metadata:
  name: hubplan-curves
  labels:
    app.kubernetes.io/component: curves
spec:
  # Headless: the gateway resolves the name to every ready pod, and balances its calls itself.
  clusterIP: None
  selector:
    app.kubernetes.io/name: hubplan
    app.kubernetes.io/component: curves
  ports:
    - {name: grpc, port: 50051, targetPort: grpc}
