# A solve keeps one or both of its two cores busy, so a planner with a full slot shows at least 50%.
# Kubernetes may pick a busy planner to remove. That one drains: it ends its solve and takes no other.
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: hubplan-planner
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: hubplan-planner}
  minReplicas: 2
  maxReplicas: 8
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: {type: Utilization, averageUtilization: 40}
  behavior:
    scaleDown:
      stabilizationWindowSeconds: 900
      policies:
        - {type: Pods, value: 1, periodSeconds: 300}
---
# The fewest gateways must run enough studies at once to fill the most planners: 2 x 4 = 8 x 1.
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: hubplan-gateway
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: hubplan-gateway}
  minReplicas: 2
  maxReplicas: 4
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: {type: Utilization, averageUtilization: 80}
  behavior:
    scaleDown:
      stabilizationWindowSeconds: 900
      policies:
        - {type: Pods, value: 1, periodSeconds: 300}
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: hubplan-curves
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: hubplan-curves}
  minReplicas: 2
  maxReplicas: 4
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: {type: Utilization, averageUtilization: 80}
