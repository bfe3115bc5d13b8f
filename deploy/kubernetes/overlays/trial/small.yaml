# Fits one node with two cores, and does not wait long to stop.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: hubplan-gateway
spec:
  template:
    spec:
      terminationGracePeriodSeconds: 60
      containers:
        - name: hubplan
          env:
            - {name: HUBPLAN_CONCURRENT_STUDIES, value: "1"}
            - {name: HUBPLAN_DRAIN_SECONDS, value: "30"}
          resources:
            requests: {cpu: 100m, memory: 512Mi}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: hubplan-planner
spec:
  template:
    spec:
      terminationGracePeriodSeconds: 60
      containers:
        - name: hubplan
          env:
            - {name: HUBPLAN_DRAIN_SECONDS, value: "30"}
          resources:
            requests: {cpu: 250m, memory: 1Gi}
