# Pods, not Services, so that one that is unready or draining is still seen.
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: hubplan
spec:
  selector:
    matchLabels:
      app.kubernetes.io/name: hubplan
  podMetricsEndpoints:
    - port: metrics
      interval: 15s
      # The alerts and the dashboard rely on these two, and on `namespace`, which the operator adds.
      relabelings:
        - {action: replace, targetLabel: job, replacement: hubplan}
        - action: replace
          targetLabel: component
          sourceLabels: [__meta_kubernetes_pod_label_app_kubernetes_io_component]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: hubplan-from-prometheus
spec:
  podSelector:
    matchExpressions:
      - key: app.kubernetes.io/component
        operator: In
        values: [gateway, curves, catalog, planner, finance]
  policyTypes: [Ingress]
  ingress:
    - from:
        - namespaceSelector:
            matchLabels:
              kubernetes.io/metadata.name: monitoring
          podSelector:
            matchLabels:
              app.kubernetes.io/name: prometheus
      ports:
        - port: 9090
