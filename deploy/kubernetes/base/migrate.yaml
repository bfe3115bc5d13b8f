# Harmless to run again. A Job cannot be changed, so an upgrade deletes the last one first. The
# annotations have Argo CD and Flux do that.
apiVersion: batch/v1
kind: Job
metadata:
  name: hubplan-migrate
  labels:
    app.kubernetes.io/component: migrate
  annotations:
    argocd.argoproj.io/hook: Sync
    argocd.argoproj.io/hook-delete-policy: BeforeHookCreation
    kustomize.toolkit.fluxcd.io/force: enabled
spec:
  # Enough tries to outlast the first start of a database.
  backoffLimit: 6
  ttlSecondsAfterFinished: 3600
  template:
    metadata:
      labels:
        app.kubernetes.io/component: migrate
    spec:
      restartPolicy: Never
      containers:
        - name: hubplan
          args: [migrate]
          env:
            - name: HUBPLAN_DATABASE_URL
              valueFrom:
                secretKeyRef: {name: hubplan-database, key: url}
          resources:
            requests: {cpu: 100m, memory: 256Mi}
            limits: {cpu: "1", memory: 512Mi}
