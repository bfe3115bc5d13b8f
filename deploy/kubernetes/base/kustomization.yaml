# What every installation shares. It cannot run alone: an overlay says who may call it, and where
# the database is.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization

labels:
  - pairs:
      app.kubernetes.io/name: hubplan
    includeSelectors: false
    includeTemplates: true

resources:
  - namespace.yaml
  - gateway.yaml
  - curves.yaml
  - catalog.yaml
  - planner.yaml
  - finance.yaml
  - migrate.yaml
  - network.yaml

configMapGenerator:
  # Every server reads these. Its name carries a hash, so a change restarts them.
  - name: hubplan-settings
    literals:
      - HUBPLAN_HOST=0.0.0.0
      - HUBPLAN_PORT=50051
      - HUBPLAN_HEALTH_PORT=8081
      - HUBPLAN_METRICS_PORT=9090

patches:
  - path: every-server.yaml
    target:
      kind: Deployment
  - path: every-pod.yaml
    target:
      kind: Deployment|Job
