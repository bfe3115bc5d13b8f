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
            - {name: HUBPLAN_TLS_CERT_FILE, value: /etc/hubplan/tls/tls.crt}
            - {name: HUBPLAN_TLS_KEY_FILE, value: /etc/hubplan/tls/tls.key}
            - {name: HUBPLAN_PEER_CA_FILE, value: /etc/hubplan/peer/ca.crt}
            - {name: HUBPLAN_PEER_CERT_FILE, value: /etc/hubplan/peer/tls.crt}
            - {name: HUBPLAN_PEER_KEY_FILE, value: /etc/hubplan/peer/tls.key}
            # The four share one certificate.
            - {name: HUBPLAN_PEER_SERVER_NAME, value: hubplan-services}
          volumeMounts:
            - {name: tls, mountPath: /etc/hubplan/tls, readOnly: true}
            - {name: peer, mountPath: /etc/hubplan/peer, readOnly: true}
      volumes:
        - name: tls
          secret: {secretName: hubplan-public-tls, defaultMode: 0440}
        - name: peer
          secret: {secretName: hubplan-gateway-tls, defaultMode: 0440}
