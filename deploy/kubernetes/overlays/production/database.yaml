apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: hubplan-to-database
spec:
  podSelector:
    matchExpressions:
      - key: app.kubernetes.io/component
        operator: In
        values: [gateway, catalog, migrate]
  policyTypes: [Egress]
  egress:
    - to:
        # Replace with the addresses of your PostgreSQL. This range is reserved for examples.
        - ipBlock:
            cidr: 192.0.2.0/24
      ports:
        - port: 5432
