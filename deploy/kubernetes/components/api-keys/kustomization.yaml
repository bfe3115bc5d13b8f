# Callers show an API key. The Secret holds the file that `hubplan keys` writes.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component

patches:
  - path: gateway.yaml
