apiVersion: apps/v1
kind: Deployment
metadata:
  name: hubplan-gateway
spec:
  template:
    spec:
      containers:
        - name: hubplan
          env:
            # Two minutes under HUBPLAN_DRAIN_SECONDS, so that a rollout lets solves finish.
            - {name: HUBPLAN_MAX_TIME_LIMIT_SECONDS, value: "1800"}
