apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: hubplan-gateway
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      app.kubernetes.io/name: hubplan
      app.kubernetes.io/component: gateway
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: hubplan-curves
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      app.kubernetes.io/name: hubplan
      app.kubernetes.io/component: curves
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: hubplan-catalog
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      app.kubernetes.io/name: hubplan
      app.kubernetes.io/component: catalog
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: hubplan-planner
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      app.kubernetes.io/name: hubplan
      app.kubernetes.io/component: planner
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: hubplan-finance
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      app.kubernetes.io/name: hubplan
      app.kubernetes.io/component: finance
