apiVersion: apps/v1
kind: Deployment
metadata:
  name: watchpost
  labels:
    app.kubernetes.io/name: watchpost
spec:
  replicas: 1
  # An old pod goes only once a new one has reached the database, so a bad rollout never stops the checks.
  strategy:
    rollingUpdate:
      maxUnavailable: 0
      maxSurge: 1
  minReadySeconds: 5
  selector:
    matchLabels:
      app.kubernetes.io/name: watchpost
  template:
    metadata:
      labels:
        app.kubernetes.io/name: watchpost
    spec:
      automountServiceAccountToken: false
      # They would add WATCHPOST_* variables of their own.
      enableServiceLinks: false
      # The pause of preStop, then up to 25 seconds for sends in progress.
      terminationGracePeriodSeconds: 35
      securityContext:
        runAsNonRoot: true
        runAsUser: 1000
        runAsGroup: 1000
        fsGroup: 1000
        seccompProfile:
          type: RuntimeDefault
        # Lets the ping check send without a capability. Every cluster counts this one as safe.
        sysctls:
          - { name: net.ipv4.ping_group_range, value: "1000 1000" }
      containers:
        # Nothing waits for the database: the service checks and alerts without it, and keeps trying.
        - name: watchpost
          image: watchpost
          args: [run, --config=/etc/watchpost, --listen=0.0.0.0:8080, --secrets=/run/watchpost/secrets]
          ports:
            - name: http
              containerPort: 8080
          envFrom:
            - configMapRef:
                name: watchpost-env
          env:
            - name: WATCHPOST_TOKEN
              valueFrom:
                secretKeyRef: { name: watchpost-admin, key: WATCHPOST_TOKEN }
            - name: POSTGRES_PASSWORD
              valueFrom:
                secretKeyRef: { name: watchpost-database, key: POSTGRES_PASSWORD }
            - name: DATABASE_URL
              value: postgres://watchpost:$(POSTGRES_PASSWORD)@watchpost-postgres:5432/watchpost
          # Only readiness knows of the database. A restart would not mend it, and would lose what is held in memory.
          startupProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 2
            failureThreshold: 60
          livenessProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 10
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: { path: /readyz, port: http }
            periodSeconds: 5
            timeoutSeconds: 3
          lifecycle:
            # Requests keep coming until every node has heard that the pod is leaving.
            preStop:
              exec:
                command: [sleep, "5"]
          # No CPU limit: throttling would show up in the measured durations.
          resources:
            requests: { cpu: 100m, memory: 192Mi }
            limits: { memory: 512Mi }
          securityContext:
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities:
              drop: [ALL]
          volumeMounts:
            - { name: config, mountPath: /etc/watchpost, readOnly: true }
            - { name: aws, mountPath: /run/watchpost/secrets/aws, readOnly: true }
            - { name: data, mountPath: /var/lib/watchpost/data }
      volumes:
        # Holds what is sent while the database is down, across a restart of the container.
        - name: data
          emptyDir: {}
        - name: config
          configMap:
            name: watchpost-config
        - name: aws
          secret:
            secretName: watchpost-aws
            defaultMode: 288 # 0440, for fsGroup
---
apiVersion: v1
kind: Service
metadata:
  name: watchpost
  labels:
    app.kubernetes.io/name: watchpost
spec:
  selector:
    app.kubernetes.io/name: watchpost
  ports:
    - { name: http, port: 80, targetPort: http }
