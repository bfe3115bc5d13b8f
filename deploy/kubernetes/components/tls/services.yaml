apiVersion: apps/v1
kind: Deployment
metadata:
  name: services
spec:
  template:
    spec:
      containers:
        - name: hubplan
          env:
            - {name: HUBPLAN_TLS_CERT_FILE, value: /etc/hubplan/tls/tls.crt}
            - {name: HUBPLAN_TLS_KEY_FILE, value: /etc/hubplan/tls/tls.key}
            - {name: HUBPLAN_TLS_CLIENT_CA_FILE, value: /etc/hubplan/tls/ca.crt}
            # Not any certificate of that authority: its holder may act for every tenant.
            - {name: HUBPLAN_TLS_CLIENT_NAMES, value: hubplan-gateway}
          volumeMounts:
            - {name: tls, mountPath: /etc/hubplan/tls, readOnly: true}
      volumes:
        - name: tls
          secret: {secretName: hubplan-services-tls, defaultMode: 0440}
