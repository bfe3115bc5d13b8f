apiVersion: apps/v1
kind: Deployment
metadata:
  name: hubplan-gateway
  labels:
    app.kubernetes.io/component: gateway
spec:
  selector:
    matchLabels:
      app.kubernetes.io/name: hubplan
      app.kubernetes.io/component: gateway
  template:
    metadata:
      labels:
        app.kubernetes.io/component: gateway
    spec:
      # The drain, and 30 seconds for the pause before it and the stop after it.
      terminationGracePeriodSeconds: 1950
      containers:
        - name: hubplan
          args: [serve, gateway]
          env:
            - name: HUBPLAN_DATABASE_URL
              valueFrom:
                secretKeyRef: {name: hubplan-database, key: url}
            - {name: HUBPLAN_MIGRATE, value: "false"}
            - {name: HUBPLAN_CURVES_ADDRESS, value: "hubplan-curves:50051"}
            - {name: HUBPLAN_CATALOG_ADDRESS, value: "hubplan-catalog:50051"}
            - {name: HUBPLAN_PLANNER_ADDRESS, value: "hubplan-planner:50051"}
            - {name: HUBPLAN_FINANCE_ADDRESS, value: "hubplan-finance:50051"}
            - {name: HUBPLAN_CONCURRENT_STUDIES, value: "4"}
            # As long as a planner's, since a gateway that stops cancels its solves.
            - {name: HUBPLAN_DRAIN_SECONDS, value: "1920"}
          resources:
            requests: {cpu: 500m, memory: 1Gi}
            limits: {cpu: "2", memory: 2Gi}
---
apiVersion: v1
kind: Service
metadata:
  name: hubplan-gateway
  labels:
    app.kubernetes.io/component: gateway
spec:
  selector:
    app.kubernetes.io/name: hubplan
    app.kubernetes.io/component: gateway
  ports:
    - {name: grpc, port: 50051, targetPort: grpc}
