# One server, with no replica and no backup.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: hubplan-postgres
spec:
  serviceName: hubplan-postgres
  selector:
    matchLabels:
      app.kubernetes.io/component: postgres
  template:
    metadata:
      labels:
        app.kubernetes.io/component: postgres
    spec:
      serviceAccountName: hubplan
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        # The image's own postgres user.
        runAsUser: 999
        runAsGroup: 999
        fsGroup: 999
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: postgres
          image: postgres:16-bookworm
          env:
            - {name: POSTGRES_USER, value: hubplan}
            - {name: POSTGRES_DB, value: hubplan}
            - name: POSTGRES_PASSWORD
              valueFrom:
                secretKeyRef: {name: hubplan-database, key: password}
            # PostgreSQL must own its folder, and the volume's top belongs to root.
            - {name: PGDATA, value: /var/lib/postgresql/data/hubplan}
          ports:
            - {name: postgres, containerPort: 5432}
          readinessProbe:
            # Over TCP, because the server that sets up a new database listens only on its socket.
            exec:
              command: [pg_isready, --host, 127.0.0.1, --username, hubplan]
            periodSeconds: 5
            timeoutSeconds: 4
          resources:
            requests: {cpu: 100m, memory: 256Mi}
            limits: {cpu: "1", memory: 1Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - {name: data, mountPath: /var/lib/postgresql/data}
            - {name: sockets, mountPath: /var/run/postgresql}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - {name: sockets, emptyDir: {}}
        - {name: tmp, emptyDir: {}}
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 5Gi}
---
apiVersion: v1
kind: Service
metadata:
  name: hubplan-postgres
spec:
  clusterIP: None
  selector:
    app.kubernetes.io/component: postgres
  ports:
    - {name: postgres, port: 5432, targetPort: postgres}
---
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
        - podSelector:
            matchLabels:
              app.kubernetes.io/component: postgres
      ports:
        - port: 5432
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: hubplan-postgres
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/component: postgres
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchExpressions:
              - key: app.kubernetes.io/component
                operator: In
                values: [gateway, catalog, migrate]
      ports:
        - port: 5432
