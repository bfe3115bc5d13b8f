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
            - {name: HUBPLAN_API_KEYS_FILE, value: /etc/hubplan/api-keys/keys}
          volumeMounts:
            # The whole folder: a file mounted by subPath would never see a revoked key.
            - {name: api-keys, mountPath: /etc/hubplan/api-keys, readOnly: true}
      volumes:
        - name: api-keys
          secret: {secretName: hubplan-api-keys, defaultMode: 0440}
