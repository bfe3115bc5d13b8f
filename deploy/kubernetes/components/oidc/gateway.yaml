apiVersion: apps/v1
kind: Deployment
metadata:
  name: hubplan-gateway
spec:
  template:
    spec:
      containers:
        - name: hubplan
          env:
            - {name: HUBPLAN_OIDC_ISSUER, value: "https://login.example.com"}
            - {name: HUBPLAN_OIDC_AUDIENCE, value: hubplan}
            - {name: HUBPLAN_OIDC_TENANT_CLAIM, value: tenant}
