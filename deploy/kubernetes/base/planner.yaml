apiVersion: apps/v1
kind: Deployment
metadata:
  name: hubplan-planner
  labels:
    app.kubernetes.io/component: planner
spec:
  selector:
    matchLabels:
      app.kubernetes.io/name: hubplan
      app.kubernetes.io/component: planner
  template:
    metadata:
      labels:
        app.kubernetes.io/component: planner
    spec:
      # The drain, and 30 seconds for the pause before it and the stop after it.
      terminationGracePeriodSeconds: 1950
      containers:
        - name: hubplan
          args: [serve, planner]
          env:
            - {name: HUBPLAN_PLANNER_SLOTS, value: "1"}
            - {name: HUBPLAN_SOLVE_MEMORY_MB, value: "3072"}
            # A solve's default time limit is 30 minutes. An idle planner stops at once.
            - {name: HUBPLAN_DRAIN_SECONDS, value: "1920"}
          resources:
            # Two cores and the solve's memory for each slot, and 1 GiB for the server and its idle
            # workers. A solve must meet its own limit first: the kernel's ends the whole container.
            requests: {cpu: "2", memory: 4Gi}
            limits: {cpu: "2", memory: 4Gi}
---
apiVersion: v1
kind: Service
metadata:
  name: hubplan-planner
  labels:
    app.kubernetes.io/component: planner
spec:
  # Headless: the gateway resolves the name to every ready pod, and balances its calls itself.
  clusterIP: None
  selector:
    app.kubernetes.io/name: hubplan
    app.kubernetes.io/component: planner
  ports:
    - {name: grpc, port: 50051, targetPort: grpc}
