# For trying Hubplan out: one pod of each service and its own PostgreSQL, with no TLS and no
# authentication. Reach it with `kubectl port-forward`.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization

namespace: hubplan-trial

resources:
  - ../../base
  - postgres.yaml

images:
  - name: hubplan
    newTag: 0.1.0

configMapGenerator:
  - name: hubplan-settings
    behavior: merge
    literals:
      - HUBPLAN_ALLOW_UNAUTHENTICATED=true

patches:
  - path: small.yaml
  # With no authentication, no other namespace may call.
  - target:
      kind: NetworkPolicy
      name: hubplan-gateway
    patch: |-
      - {op: remove, path: /spec/ingress}
