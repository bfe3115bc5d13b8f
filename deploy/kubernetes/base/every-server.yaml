# Merged into the five servers.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: every-server
spec:
  strategy:
    rollingUpdate:
      maxUnavailable: 0
      maxSurge: 25%
  template:
    metadata:
      annotations:
        # Its only local storage is /tmp.
        cluster-autoscaler.kubernetes.io/safe-to-evict-local-volumes: tmp
    spec:
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: hubplan
          # Each version of each service is spread by itself.
          matchLabelKeys: [pod-template-hash]
        - topologyKey: topology.kubernetes.io/zone
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: hubplan
          matchLabelKeys: [pod-template-hash]
      containers:
        - name: hubplan
          envFrom:
            - configMapRef:
                name: hubplan-settings
          ports:
            - {name: grpc, containerPort: 50051}
            - {name: health, containerPort: 8081}
            - {name: metrics, containerPort: 9090}
          # Only readiness depends on the database, so that its outage restarts nothing.
          startupProbe:
            grpc: {port: 8081, service: liveness}
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 60
          livenessProbe:
            grpc: {port: 8081, service: liveness}
            periodSeconds: 20
            timeoutSeconds: 10
            failureThreshold: 3
          readinessProbe:
            grpc: {port: 8081}
            periodSeconds: 5
            timeoutSeconds: 4
            failureThreshold: 3
          lifecycle:
            # Callers learn that the pod is leaving before it turns them away.
            preStop:
              sleep: {seconds: 5}
