# TLS, mutual TLS, API keys, replicas and a PostgreSQL outside the cluster. Set the image here and
# the database's addresses in database.yaml. docs/deployment.md lists the Secrets to make.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization

namespace: hubplan

resources:
  - ../../base
  - database.yaml
  - autoscaling.yaml
  - disruption.yaml

components:
  - ../../components/tls
  # In place of this one, or beside it: ../../components/oidc
  - ../../components/api-keys
  # Needs the Prometheus Operator.
  - ../../../monitoring

patches:
  - path: time-limit.yaml

images:
  - name: hubplan
    newName: registry.example.com/hubplan
    newTag: 0.1.0

# The other three are left to their autoscalers.
replicas:
  - {name: hubplan-catalog, count: 2}
  - {name: hubplan-finance, count: 2}
