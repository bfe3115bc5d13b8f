# TLS from callers to the gateway, and mutual TLS from the gateway to the other four.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component

patches:
  - path: gateway.yaml
  - path: services.yaml
    target:
      kind: Deployment
      labelSelector: app.kubernetes.io/component in (curves, catalog, planner, finance)
