# The gateway fetches the provider's signing keys. A policy cannot name a host, so this allows HTTPS
# to any public address. Narrow it if the provider's addresses are fixed, or name a private one.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: hubplan-to-identity-provider
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/component: gateway
  policyTypes: [Egress]
  egress:
    - to:
        - ipBlock:
            cidr: 0.0.0.0/0
            except: [10.0.0.0/8, 100.64.0.0/10, 169.254.0.0/16, 172.16.0.0/12, 192.168.0.0/16]
      ports:
        - port: 443
