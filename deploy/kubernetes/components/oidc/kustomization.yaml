# Callers show a token from your identity provider. Set its particulars in gateway.yaml.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component

resources:
  - network.yaml

patches:
  - path: gateway.yaml
