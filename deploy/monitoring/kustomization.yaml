# For a cluster with the Prometheus Operator. Compose uses the same alerts and dashboard.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component

resources:
  - alerts.yaml
  - scraping.yaml

configMapGenerator:
  - name: hubplan-dashboard
    files: [dashboard.json]
    options:
      disableNameSuffixHash: true
      labels:
        # What Grafana's sidecar looks for.
        grafana_dashboard: "1"
